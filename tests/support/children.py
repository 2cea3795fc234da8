"""The product's functions in processes of their own, forked from one that has the slow libraries loaded."""

import os
import resource
import signal
from multiprocessing import get_context

import gridsettle

_FORKS = get_context("forkserver")
_FORKS.set_forkserver_preload(
    ["gridsettle.api", "gridsettle.operations.flow_calls", "great_expectations", "pandera.polars"]
)


def _call(answer, server, name, arguments, user, file_limit):
    from prefect import settings

    from gridsettle.cli.process import tune_process
    from gridsettle.readers.large import streaming
    from gridsettle.tasks import step

    tune_process()
    os.environ |= {"PREFECT_API_URL": server[0], "GRIDSETTLE_USER": user}
    streaming.LARGE_BYTES = 0
    if file_limit:
        step.BACK_OFF_SECONDS[:] = [0, 0, 0]
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
    own = {
        settings.PREFECT_API_AUTH_STRING: server[1],
        settings.PREFECT_LOGGING_TO_API_ENABLED: False,
    }
    with settings.temporary_settings(own):
        try:
            getattr(gridsettle, name)(*arguments)
            answer.send(None)
        except gridsettle.GridsettleError as error:
            answer.send(str(error))


class Child:
    """Starts at once. Meter reads are streamed however few they are."""

    def __init__(self, server, name, *arguments, user="second", file_limit=None):
        self._answer, theirs = _FORKS.Pipe(duplex=False)
        given = (theirs, (server.api_url, server.auth_string), name, arguments, user, file_limit)
        self.process = _FORKS.Process(target=_call, args=given, daemon=True)
        self.process.start()
        theirs.close()

    def error(self):
        """Wait for it. None if it succeeded."""
        assert self._answer.poll(120)
        said = self._answer.recv()
        self.kill_after(0)
        return said

    def kill_after(self, seconds):
        """Whether it was still at work."""
        finished = self._answer.poll(seconds)
        self.process.kill()
        self.process.join()
        return not finished

"""Keeping a child process going: one that dies is started again, for as long as it takes."""

import logging
import time
from collections.abc import Callable
from typing import Self

from gridsettle.errors import GridsettleError
from gridsettle.server.child import Child, last_line

LONGEST_PAUSE_SECONDS = 60

log = logging.getLogger(__name__)


class Supervised:
    """A child that is restarted when it dies. The pause doubles each time that it soon dies again."""

    def __init__(self, name: str, child: Child, start_again: Callable[[], Child]) -> None:
        self.name, self.child, self._start_again = name, child, start_again
        self._started_at, self._pause = time.monotonic(), 0.0
        self._restart_at: float | None = None

    def _plan_restart(self, cause: str) -> None:
        lasted = time.monotonic() - self._started_at > 2 * LONGEST_PAUSE_SECONDS
        self._pause = 1 if lasted else min(max(2 * self._pause, 1), LONGEST_PAUSE_SECONDS)
        self._restart_at = time.monotonic() + self._pause
        log.warning(
            "The %s has stopped, and starts again in %d s. %s", self.name, self._pause, cause
        )

    def tend(self) -> None:
        """Restart the child if it has died and its pause is over. It does not wait, so call it often."""
        if self.child.running:
            return
        if self._restart_at is None:
            self.child.kill()
            self._plan_restart(f"{self.child.log} ends: {last_line(self.child.log)}")
        elif time.monotonic() >= self._restart_at:
            self._started_at, self._restart_at = time.monotonic(), None
            try:
                self.child = self._start_again()
            except (GridsettleError, OSError) as error:
                self._plan_restart(str(error))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.child.__exit__()

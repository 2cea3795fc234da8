"""The tasks that take files in, in order. Every flow that ingests takes them."""

from collections.abc import Sequence
from pathlib import Path

from prefect import Flow

from gridsettle import progress
from gridsettle.flows.cycle_run import CycleRun
from gridsettle.formatting import count
from gridsettle.intake import inbox
from gridsettle.intake.file_lists import as_parameter
from gridsettle.ledger.outcome import Outcome
from gridsettle.ledger.steps import INGEST
from gridsettle.settings import ReadOptions
from gridsettle.tasks.ingest_tasks import read, store, take_in_many

# With more files than this, two tasks for each would cost more than the work, and bury the graph.
MANY = 100


def name_for_files(run: CycleRun, paths: Sequence[Path]) -> None:
    run.labels.subject = paths[0].name if len(paths) == 1 else count(len(paths), "file")
    run.labels.show()


def hand_over(
    run: CycleRun,
    flow: Flow[..., list[Outcome]],
    paths: Sequence[Path],
    options: ReadOptions | None,
) -> None:
    with as_parameter(paths) as parameter:
        run.subflow(flow, paths=parameter, options=options)


def _take_in_many(
    run: CycleRun, paths: Sequence[Path], options: ReadOptions | None
) -> list[Outcome]:
    """In one task, up to the first file that meets a fault. Each is still its own journal entry."""
    taken: list[Outcome] = []
    with run.step(INGEST, file=f"{count(len(paths), 'file')} from {paths[0].name}") as step:
        step.outcome = Outcome(INGEST, "done")
        taken = take_in_many(step, paths, options)
    run.outcomes.pop()
    return taken


def take_in_files(
    run: CycleRun, activity: str, paths: Sequence[Path], options: ReadOptions | None
) -> None:
    """In the order given, so that a correction follows its original."""
    done = 0
    while done < len(paths):
        progress.announce(activity, done, len(paths))
        if waiting := inbox.behind_a_fault(run.outcomes, paths[done:]):
            run.outcomes += waiting
            return
        taken = _take_in_many(run, paths[done : done + MANY], options) if len(paths) > MANY else []
        if not taken:
            with run.step(INGEST, file=paths[done].name) as step:
                file = read(step, paths[done], options)
                store(step, file)
            taken = [run.outcomes.pop()]
        for outcome in taken:
            run.labels.note([], outcome)
            run.outcomes.append(inbox.clear_away(run.workspace, paths[done], outcome))
            done += 1

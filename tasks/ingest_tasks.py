"""The tasks that take a file in."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from gridsettle.formatting import count
from gridsettle.intake import taking_in
from gridsettle.intake.read_files import ReadFile
from gridsettle.ledger.outcome import Outcome, StepEnded
from gridsettle.settings import ReadOptions
from gridsettle.tasks import logs
from gridsettle.tasks.step import Step, step_task


@step_task("read")
def read(step: Step, path: Path, options: ReadOptions | None) -> ReadFile:
    """Read the file, and hold every row to its table's Pandera schema."""
    file = taking_in.read_file(step.workspace, path, options)
    step.days = file.days
    parts = [(reading.rows.height, reading) for reading in file.readings]
    for rows, reading in [(file.streamed.count, file.streamed)] if file.streamed else parts[:10]:
        how = logs.listed(f"{name} {value}" for name, value in reading.dialect.items())
        logs.say(
            f"Read {count(rows, 'row')} of {reading.table.name} from {reading.name}, with {how}."
        )
    logs.say(f"The file's SHA-256 is {file.digest}.")
    return file


@step_task("store")
def store(step: Step, file: ReadFile) -> None:
    """Store the file and the rows that it changes, unless they clash with the record."""
    step.commit(taking_in.take_in(file))


@step_task("take in")
def take_in_many(step: Step, paths: Sequence[Path], options: ReadOptions | None) -> list[Outcome]:
    """Read and store many files. The first to meet a fault is left for tasks of its own to retry."""
    before, outcomes = step.outcome, []
    with suppress(Exception):
        for path in paths:
            try:
                step.commit(
                    taking_in.take_in(file := taking_in.read_file(step.workspace, path, options))
                )
                step.days = sorted({*step.days, *file.days})
            except StepEnded as ended:
                step.commit(ended.result)
            outcomes.append(step.outcome)
    step.outcome = before
    return outcomes

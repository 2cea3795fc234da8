"""`reconcile`: someone else's statement against ours. It is read into lines, which are then compared."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import polars as pl

from gridsettle.billing.reconciling.comparison import Comparison, compare
from gridsettle.billing.reconciling.labels import label_key
from gridsettle.billing.reconciling.likeliest import either_way, likeliest
from gridsettle.billing.reconciling.notice import Notice, draft_notice
from gridsettle.billing.reconciling.own_side import OwnSide
from gridsettle.billing.reconciling.question import StatementQuestionError
from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted
from gridsettle.intake.file_options import profiles_in_force
from gridsettle.profiles import (
    NO_PROFILE,
    Profile,
    choices_in,
    find_profile,
    load_profile,
    profile_path,
    save_profile,
)
from gridsettle.readers.profiled import SECTION as READING
from gridsettle.readers.profiled import require_header, with_profile
from gridsettle.readers.reader import Reader
from gridsettle.readers.sheets.containers import content_of
from gridsettle.readers.statements.choices import StatementChoices
from gridsettle.readers.statements.columns import (
    MONEY_ROLES,
    Sheet,
    require_named_columns,
    sheets_of,
)
from gridsettle.readers.statements.lines import UnsaidError, statement_lines_in
from gridsettle.readers.statements.published import published_lines
from gridsettle.settings import ReadOptions
from gridsettle.workspace.full import Workspace

SECTION = "statement"
_OF_ANY_FILE = {"day_first", "decimal", "encoding"}
_OF_A_STATEMENT = {*_OF_ANY_FILE, "column", "skip_days"}


@dataclass(frozen=True)
class Asked:
    """All that a user says of a statement. `run` is the run to compare it with."""

    choices: StatementChoices
    options: ReadOptions
    run: str | None = None
    profile: str | None = None
    save_profile: str | None = None


@dataclass(frozen=True)
class Reconciliation:
    """`notice` is a draft, and is not yet written."""

    found: Comparison
    notice: Notice | None
    warnings: list[str]


def reconcile_lines(
    own: OwnSide, file: str, lines: pl.DataFrame, choices: StatementChoices
) -> Reconciliation:
    """Compare lines with ours. They are in the columns of `STATEMENT_LINES`, however they were read."""
    sides = own.beside(lines, choices.account)
    if (found := compare(sides, choices)).is_opposed:
        raise UnsaidError(
            f"Most amounts in {file} have the opposite sign to ours. "
            f"{'Leave out' if choices.flip_signs else 'Add'} --flip-signs."
        )
    notice = draft_notice(own.workspace, file, found, sides.entries)
    return Reconciliation(found, notice, found.warnings)


def statement_profiles(workspace: Workspace) -> list[Profile]:
    """The profiles in force that are for statements."""
    return [profile for profile in profiles_in_force(workspace) if SECTION in profile.sections]


def _only(options: ReadOptions, names: set[str]) -> ReadOptions:
    return ReadOptions(**options.model_dump(include=names, exclude_defaults=True))


def _with_profile(asked: Asked, profile: Profile | None) -> Asked:
    """The profile's choices, where the user has not said otherwise."""
    if profile is None:
        return asked
    return replace(
        asked,
        choices=choices_in(profile, SECTION, StatementChoices).overridden_by(asked.choices),
        options=with_profile(profile, asked.options),
    )


def _reader(workspace: Workspace, asked: Asked) -> Reader:
    options = _only(workspace.settings.reading, _OF_ANY_FILE).overridden_by(asked.options)
    return Reader(workspace.formats, options)


def _opened(
    own: OwnSide, file: str, content: bytes, asked: Asked
) -> tuple[list[Sheet], Profile | None]:
    """A file's sheets, and the profile that is asked for or that has its header."""
    workspace, profile = own.workspace, None

    def sheets() -> list[Sheet]:
        reader = _reader(workspace, _with_profile(asked, profile))
        calendar = workspace.timetable.calendar
        work = partial(sheets_of, own.names, calendar, reader.options.encoding)
        return reader.guarded(file, content, work)

    if asked.profile not in (None, NO_PROFILE):
        profile = load_profile(workspace.root, asked.profile or "", workspace.approved)
    found = sheets()
    if asked.profile is None:
        profile = find_profile(statement_profiles(workspace), file, (s.header for s in found))
        if profile and "encoding" in profile.sections.get(READING, {}):
            found = sheets()
    return found, profile


def _question(
    error: GridsettleError, own: OwnSide, file: str, sheets: Sequence[Sheet], asked: Asked
) -> GridsettleError:
    reading = likeliest(file, sheets, _reader(own.workspace, asked), own, asked.choices)
    if reading is None:
        header = ", ".join(map(quoted, sheets[0].header))
        return GridsettleError(
            f"{error} Its cells do not say either. A statement needs a column of days, and either "
            "a column for each charge, or one of charges and one of amounts. Name them with "
            f"--column date=, charge= and amount=. Its columns are {header}."
        )
    return StatementQuestionError(str(error).partition("\n")[0], reading, own.names.names)


def _require_no_better(
    own: OwnSide, file: str, sheets: Sequence[Sheet], asked: Asked, found: Comparison
) -> None:
    """Ask, if most amounts differ and would agree by another column, such as that of sums before tax."""
    other = None
    if 2 * found.agreeing < found.compared:
        with suppress(GridsettleError):
            other = likeliest(file, sheets, _reader(own.workspace, asked), own, asked.choices)
    added = other.options.columns[len(asked.options.columns) :] if other else ()
    is_other = any(text.partition("=")[0] in ("date", *MONEY_ROLES) for text in added)
    if other and is_other and 2 * other.comparison.agreeing > other.comparison.compared:
        raise UnsaidError(
            f"{file}: as its headings read, {found.verdict} Other columns agree better. If its "
            "headings are right, name those columns with --column date= and amount=."
        )


def _saved(workspace: Workspace, name: str, sheets: Sequence[Sheet], asked: Asked) -> str:
    path, largest = profile_path(workspace.root, name), max(sheets, key=lambda s: s.cells.height)
    options = _only(asked.options, _OF_A_STATEMENT - {"skip_days"})
    header = [] if largest.grid.is_headless else largest.header
    save_profile(path, header, {READING: options, SECTION: asked.choices})
    waits = " It is in force once it has been proposed and approved." * bool(workspace.approved)
    return f"Kept these choices in {path}.{waits}"


def reconcile_content(
    workspace: Workspace, file: str, content: bytes, asked: Asked
) -> Reconciliation:
    """Read a statement and compare it. One that does not say enough is a `StatementQuestionError`."""
    own = OwnSide(workspace, asked.run)
    if published := published_lines(_reader(workspace, asked), file, content):
        if asked.save_profile or asked.profile not in (None, NO_PROFILE) or asked.options.columns:
            publisher = workspace.formats.publisher
            raise GridsettleError(f"{file} is {publisher}'s own, and takes no profile or --column.")
        done = reconcile_lines(own, file, published[0], asked.choices)
        return replace(done, warnings=[*published[1], *done.warnings])
    sheets, profile = _opened(own, file, content, asked)
    typed, asked = asked.choices.labels, _with_profile(asked, profile)
    said = [f"{file}: Read with the profile {profile.name}."] if profile else []
    if profile:
        unlike = require_header(file, [sheet.header for sheet in sheets], profile, asked.options)
        said += [f"{file}: {note}" for note in unlike]
    if idle := asked.options.model_dump(exclude=_OF_A_STATEMENT, exclude_defaults=True):
        flags = ", ".join(f"--{name.replace('_', '-')}" for name in idle)
        said.append(f"These are for meter data, and did nothing: {flags}.")
    require_named_columns(file, sheets, asked.options)
    try:
        lines, notes = statement_lines_in(file, sheets, _reader(workspace, asked), own.names)
        done = reconcile_lines(own, file, lines, asked.choices)
        _require_no_better(own, file, sheets, asked, done.found)
    except GridsettleError as error:
        if not isinstance(error, UnsaidError) and not either_way(error):
            raise
        question = _question(error, own, file, sheets, asked)
        if isinstance(question, StatementQuestionError) and profile:
            question.profile = profile.name
        raise question from None
    present = set(map(label_key, lines["charge"].unique()))
    if absent := [quoted(label) for label in typed if label_key(label) not in present]:
        notes.append(f"{file}: No line has the label {', '.join(absent)}.")
    saved = [_saved(workspace, asked.save_profile, sheets, asked)] if asked.save_profile else []
    return replace(done, warnings=[*said, *notes, *done.warnings, *saved])


def reconcile(workspace: Workspace, path: Path, asked: Asked) -> tuple[Reconciliation, Path | None]:
    """Compare a file with our statements, and write any notice. Gives that notice's path too."""
    try:
        done = reconcile_content(workspace, path.name, content_of(path), asked)
    except StatementQuestionError as question:
        # The command has all of a profile's choices, and may have had to undo one.
        profile = NO_PROFILE if question.profile else asked.profile
        flags = {"--run": asked.run, "--profile": profile, "--save-profile": asked.save_profile}
        start = [f"./{path}" if str(path).startswith("-") else str(path), "-w", str(workspace.root)]
        start += [word for flag, value in flags.items() if value for word in (flag, value)]
        raise question.with_command(start) from None
    return done, done.notice.write(workspace.root) if done.notice else None

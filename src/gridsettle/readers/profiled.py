"""Reading a file with the choices in a profile: one that is named, or the one that has its header."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from gridsettle.errors import BadFileError, GridsettleError
from gridsettle.formatting import quoted
from gridsettle.profiles import Profile, choices_in, find_profile, header_key
from gridsettle.readers import limits
from gridsettle.readers.likeliest.questions import flags_of, typed
from gridsettle.readers.reader import Reader
from gridsettle.readers.sheets.containers import content_of, is_plain, parts_of
from gridsettle.settings import ReadOptions

SECTION = "reading"


def with_profile(profile: Profile | None, flags: ReadOptions) -> ReadOptions:
    """A profile's choices, and over them any that were given as flags."""
    kept = choices_in(profile, SECTION, ReadOptions) if profile else ReadOptions()
    if profile and (kept.profile or kept.unit_is_default):
        raise GridsettleError(f"The profile {profile.name} has a setting that is not a choice.")
    return kept.model_copy(update=flags.model_dump(exclude_defaults=True, exclude={"profile"}))


def _headers(readers: Sequence[Reader], file: str, content: bytes) -> list[list[list[str]]]:
    """For each reader, the header that it finds in each part: that of a known table first."""
    found: list[list[list[str]]] = [[] for _ in readers]
    for part in parts_of(file, content):
        for reader, headers in zip(readers, found, strict=True):
            try:
                grid, place = reader.recognise(part)[0], sum(map(bool, headers))
            except BadFileError:
                continue
            headers.insert(
                place, [] if grid.is_headless else [name.strip() for name in grid.header]
            )
    return found


def headers_in(readers: Sequence[Reader], path: Path) -> list[list[list[str]]]:
    """For each reader, the header of each part that it knows. Only the start of a large text is read."""
    with suppress(BadFileError, FileNotFoundError, IsADirectoryError, PermissionError):
        if path.stat().st_size >= limits.ORDINARY_BYTES and is_plain(path):
            with path.open("rb") as text:
                content = text.read(2**18)
            content = content if b"\0" in content else content.rpartition(b"\n")[0] or content
        else:
            content = content_of(path)
        return readers[0].guarded(path.name, content, partial(_headers, readers))
    return [[] for _ in readers]


def _has_header(profile: Profile, headers: Sequence[Sequence[str]]) -> bool:
    return header_key(profile.header) in map(header_key, headers)


def profile_of(reader: Reader, path: Path, profiles: Sequence[Profile]) -> Profile | None:
    """The profile that has a file's header. Each looks for it as its own choices would."""
    if not (profiles := [p for p in profiles if p.header and SECTION in p.sections]):
        return None
    readers = [replace(reader, options=with_profile(p, ReadOptions())) for p in profiles]
    found = headers_in(readers, path)
    fitting = [p for p, headers in zip(profiles, found, strict=True) if _has_header(p, headers)]
    try:
        return find_profile(fitting, path.name, (profile.header for profile in fitting))
    except GridsettleError as error:
        raise limits.refuse(path.name, str(error)) from None


def require_fit(reader: Reader, path: Path, profile: Profile) -> list[str]:
    [headers] = headers_in([reader], path)
    return require_header(path.name, headers, profile, reader.options)


def require_header(
    file: str, headers: Sequence[Sequence[str]], profile: Profile, options: ReadOptions
) -> list[str]:
    """Warn of a file whose header is not its profile's. Refuse it if the profile counts columns."""
    if not profile.header or not headers or _has_header(profile, headers):
        return []
    cause = (
        f"its header is not that of the profile {profile.name}, {quoted(', '.join(profile.header))}"
    )
    columns = set(with_profile(profile, ReadOptions()).columns) & set(options.columns)
    if any(text.rpartition("=")[2].isdecimal() for text in columns):
        raise limits.refuse(file, f"{cause}, which knows columns by their places.")
    return [f"I{cause[1:]}. It was read with that profile even so."]


def note_of(profile: Profile) -> str:
    flags = typed(flags_of(with_profile(profile, ReadOptions())))
    return f"Read with the profile {profile.name}{': ' * bool(flags)}{flags}."

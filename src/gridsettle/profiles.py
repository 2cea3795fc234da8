"""Profiles: the choices that one sender's files need, kept in a small TOML file.

A profile has the `header` of its files, and a section for each model of choices, such as `[reading]`.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import tomlkit
from pydantic import BaseModel, ValidationError

from gridsettle.documents import parse_toml, require_small, small_file
from gridsettle.errors import GridsettleError
from gridsettle.formatting import first_few, quoted
from gridsettle.paths import PROFILES
from gridsettle.settings import explained
from gridsettle.system.files import write_whole

M = TypeVar("M", bound=BaseModel)

NO_PROFILE = "none"
"""The name that asks for no profile, even where one has the file's header."""
SECTIONS = ("reading", "statement")
_NAME = re.compile(r"(?!(con|prn|aux|nul|none|com\d|lpt\d)$)\w[\w-]{0,59}", re.IGNORECASE)


@dataclass(frozen=True)
class Profile:
    """`content` is the file, byte for byte, and `sections` are its tables."""

    name: str
    content: bytes
    header: tuple[str, ...]
    sections: Mapping[str, Mapping[str, Any]]

    @property
    def file(self) -> str:
        """Its path in a workspace."""
        return f"{PROFILES}/{self.name}.toml"


def header_key(header: Iterable[str]) -> tuple[str, ...]:
    """A header without regard to case, spacing or empty last cells."""
    names = ["".join(name.casefold().split()) for name in header]
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def parse_profile(file: str, content: bytes) -> Profile:
    require_small(file, len(content))
    sections = parse_toml(file, content)
    header = sections.pop("header", [])
    if not isinstance(header, list) or not all(isinstance(name, str) for name in header):
        raise GridsettleError(
            f'{file}: header must be a list of headings, such as ["Date", "kWh"].'
        )
    for name, section in sections.items():
        if name not in SECTIONS or not isinstance(section, dict):
            known = " or ".join(f"[{each}]" for each in SECTIONS)
            raise GridsettleError(f"{file}: {quoted(name)} is unknown. Choices go under {known}.")
    return Profile(Path(file).stem, content, tuple(header), sections)


def choices_in(profile: Profile, section: str, model: type[M]) -> M:
    """One section as its model. A profile that lacks the section makes no choices."""
    try:
        return model.model_validate(profile.sections.get(section, {}))
    except ValidationError as error:
        raise explained(error, f"The profile {profile.name}, under [{section}]") from None


def profile_files(folder: Path) -> dict[str, bytes]:
    """The profiles that a folder keeps, by path within it."""
    paths = sorted((folder / PROFILES).glob("[!.]*.toml"))
    return {f"{PROFILES}/{path.name}": path.read_bytes() for path in paths if path.is_file()}


def profiles_in(files: Mapping[str, bytes]) -> list[Profile]:
    """The profiles among some files by path, such as a workspace's `controls`."""
    return [parse_profile(name, files[name]) for name in files if name.startswith(f"{PROFILES}/")]


def profile_path(folder: Path, name: str) -> Path:
    """Where a profile is: among a folder's, or at its own path if the name ends in .toml."""
    if name.lower().endswith(".toml"):
        return Path(name)
    if not _NAME.fullmatch(name):
        raise GridsettleError(
            f"A profile cannot be named {quoted(name)}. Use a name such as acme-meters, "
            "or a path that ends in .toml."
        )
    return folder / PROFILES / f"{name}.toml"


def load_profile(folder: Path, name: str, approved: Mapping[str, bytes] | None = None) -> Profile:
    """A profile by its name or path. Where there are `approved` files, it must be one of those."""
    path = profile_path(folder, name)
    if approved is None and path.is_file():
        return parse_profile(str(path), small_file(path))
    file = f"{PROFILES}/{path.stem}.toml"
    if approved and file in approved and path.resolve() == (folder / file).resolve():
        return parse_profile(file, approved[file])
    if path.is_file():
        raise GridsettleError(
            f"The profile {quoted(name)} is not approved. It must be in the workspace's "
            f"{PROFILES} folder, and be proposed and approved as a changed setting is."
        )
    known = [Path(file).stem for file in profile_files(folder)]
    others = f" There are these: {', '.join(first_few(known, 10))}." * bool(known)
    raise GridsettleError(f"There is no profile {quoted(name)}: {path} does not exist.{others}")


def find_profile(
    profiles: Iterable[Profile], file: str, headers: Iterable[Sequence[str]]
) -> Profile | None:
    """The profile that has one of a file's headers. Of several, the one in the file's name."""
    keys = set(filter(None, map(header_key, headers)))
    found = [profile for profile in profiles if header_key(profile.header) in keys]
    named = [profile for profile in found if profile.name.casefold() in file.casefold()]
    # A file named for acme-north also has the name acme in it.
    named = [p for p in named if not any(p is not o and p.name in o.name for o in named)]
    if len(found := named or found) > 1:
        raise GridsettleError(
            f"the profiles {' and '.join(profile.name for profile in found)} each have this header. "
            "Say which, with --profile, or put the profile's name in the file's name."
        )
    return found[0] if found else None


def save_profile(path: Path, header: Sequence[str], sections: Mapping[str, BaseModel]) -> None:
    """Write each model's choices as a section, each under its field's description.

    They replace those of any profile that is there. Its other sections and their comments stay.
    """
    if path.exists():
        content = small_file(path)
        if "header" not in parse_toml(str(path), content):
            raise GridsettleError(f"{path} is there already, and is not a profile.")
        document = tomlkit.parse(content.decode("utf-8-sig"))
    else:
        document = tomlkit.document()
        document.add(tomlkit.comment("A gridsettle profile: how to read one sender's files."))
        document.add(tomlkit.comment("In a workspace, a file with this header finds it by itself."))
    document["header"] = list(header)
    for name, choices in sections.items():
        table, fields = tomlkit.table(), type(choices).model_fields
        given = choices.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
        # A key that came after a table would belong to that table.
        for key in sorted(given, key=lambda key: isinstance(given[key], dict)):
            if description := fields[key].description:
                table.add(tomlkit.comment(description))
            table.add(key, given[key])
        document[name] = table
    write_whole(path, tomlkit.dumps(document).encode())

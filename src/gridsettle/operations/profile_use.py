"""`--profile` and `--save-profile`: the options that a command reads with, and keeping them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gridsettle.errors import GridsettleError
from gridsettle.installed import DEFAULT_MARKET
from gridsettle.intake.file_options import chosen_for, named_profile, reader_for
from gridsettle.profiles import (
    NO_PROFILE,
    header_key,
    load_profile,
    profile_files,
    profile_path,
    profiles_in,
    save_profile,
)
from gridsettle.readers.folders import files_under
from gridsettle.readers.market_formats import load_formats
from gridsettle.readers.profiled import SECTION, headers_in, require_fit, with_profile
from gridsettle.readers.reader import Reader
from gridsettle.settings import ReadOptions
from gridsettle.workspace.loading import Folder, open_workspace


@dataclass(frozen=True)
class Choices:
    """The `options` to read with, and `notes` on them. `keep` saves them, if that was asked for."""

    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    folder: Path = Path()
    path: Path | None = None
    header: Sequence[str] = ()
    kept: ReadOptions = field(default_factory=ReadOptions)
    needs_approval: bool = False

    def keep(self) -> list[str]:
        """Save the profile, once its file has been read. Gives what there is to say of that."""
        if not self.path:
            return []
        verb = "Replaced" if self.path.exists() else "Saved"
        save_profile(self.path, self.header, {SECTION: self.kept})
        place = (
            self.path.relative_to(self.folder)
            if self.path.is_relative_to(self.folder)
            else self.path
        )
        said = [f"{verb} the profile {self.path.stem}, in {place}."]
        if self.needs_approval:
            said.append("It has no effect until it is proposed and approved, as a setting is.")
        if not self.header:
            said.append("The file has no header, so the profile is used only when it is named.")
        said += [
            f"The profile {other.name} has the same header. In a workspace, a file must then have "
            "one profile's name in its own."
            for other in profiles_in(profile_files(self.folder))
            if self.header and header_key(other.header) == header_key(self.header)
            if other.name != self.path.stem and SECTION in other.sections
        ]
        return said


def one_header(reader: Reader, paths: Sequence[Path]) -> list[str]:
    """The header that some files share, for the profile that is to be saved from them."""
    found = [headers[0] for path in paths if (headers := headers_in([reader], path)[0])]
    if len(set(map(header_key, found))) > 1:
        raise GridsettleError(
            "These files have different headers, and a profile has one. Save it from one file."
        )
    return found[0] if found else []


def choices_for(
    market: str | None,
    paths: Sequence[Path],
    flags: ReadOptions,
    profile: str | None,
    save_as: str | None,
) -> Choices:
    """For a command with no workspace, whose profiles are those of the current folder."""
    if profile in (None, NO_PROFILE) and save_as is None:
        return Choices(flags)
    used = None if profile in (None, NO_PROFILE) else load_profile(Path(), str(profile))
    reader, files = (
        Reader(load_formats(market or DEFAULT_MARKET), with_profile(used, flags)),
        files_under(paths),
    )
    notes = [f"{f.name}: {note}" for f in files if used for note in require_fit(reader, f, used)]
    if save_as is None:
        return Choices(reader.options, notes)
    path, header = profile_path(Path(), save_as), one_header(reader, files)
    return Choices(reader.options, notes, Path(), path, header, reader.options)


def choices_in_workspace(
    folder: Folder,
    paths: Sequence[Path],
    flags: ReadOptions,
    profile: str | None,
    save_as: str | None,
) -> Choices:
    """For `ingest`, which finds each file's profile as it reads it. A bad name is refused here."""
    if profile is None and save_as is None:
        return Choices(flags)
    if profile and profile.lower().endswith(".toml"):
        profile = str(Path(profile).resolve())
    workspace, flags = open_workspace(folder), flags.model_copy(update={"profile": profile})
    with_profile(named_profile(workspace, flags), flags)
    if save_as is None:
        return Choices(flags)
    path, files = profile_path(workspace.root, save_as), files_under(paths)
    kept = chosen_for(workspace, files[0], flags)[1]
    header = one_header(reader_for(workspace, kept), files)
    return Choices(flags, [], workspace.root, path, header, kept, workspace.approved is not None)

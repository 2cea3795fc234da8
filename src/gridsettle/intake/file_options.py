"""The options that a workspace reads a file with: its settings, then a profile, then any flags."""

from pathlib import Path

from gridsettle.profiles import NO_PROFILE, Profile, load_profile, profile_files, profiles_in
from gridsettle.readers.profiled import note_of, profile_of, require_fit, with_profile
from gridsettle.readers.reader import Reader
from gridsettle.settings import ReadOptions
from gridsettle.workspace.full import Workspace


def reader_for(workspace: Workspace, options: ReadOptions | None) -> Reader:
    options = workspace.settings.reading.overridden_by(options)
    return Reader(workspace.formats, options, trust="tables", alone=False)


def profiles_in_force(workspace: Workspace) -> list[Profile]:
    return profiles_in(workspace.approved or profile_files(workspace.root))


def named_profile(workspace: Workspace, flags: ReadOptions) -> Profile | None:
    if flags.profile in (None, NO_PROFILE):
        return None
    return load_profile(workspace.root, str(flags.profile), workspace.approved)


def chosen_for(
    workspace: Workspace, path: Path, flags: ReadOptions | None
) -> tuple[Profile | None, ReadOptions]:
    """A file's profile, by its name or else by the file's header, and its choices under the flags."""
    profile = named_profile(workspace, flags := flags or ReadOptions())
    if flags.profile is None:
        profile = profile_of(reader_for(workspace, None), path, profiles_in_force(workspace))
    return profile, with_profile(profile, flags)


def profile_notes(reader: Reader, path: Path, profile: Profile | None) -> list[str]:
    return [note_of(profile), *require_fit(reader, path, profile)] if profile else []

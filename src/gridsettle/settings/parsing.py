"""Settings from a `market.toml`, flags or arguments, with errors in the user's words."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from pydantic import (
    ValidationError,
)

from gridsettle.documents import parse_toml, small_file
from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted
from gridsettle.settings.model import Settings
from gridsettle.settings.reading import ReadOptions

SETTINGS_FILE = "market.toml"


def check_settings(values: dict[str, object], source: str) -> Settings:
    """Settings from plain values, or an error that names each one that is wrong."""
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise explained(error, source) from None


def explained(error: ValidationError, source: str) -> GridsettleError:
    """Pydantic's findings, in the user's words."""
    lines = []
    for detail in error.errors():
        name = ".".join(str(part) for part in detail["loc"])
        cause = detail["msg"].removeprefix("Value error, ")
        if detail["type"] == "extra_forbidden":
            lines.append(f"{source}: there is no setting {name}.")
        elif detail["type"] == "missing":
            lines.append(f"{source}: {name} must be given.")
        elif isinstance(detail["input"], dict):
            lines.append(f"{source}: in {name or 'these settings'}, {cause}.")
        else:
            lines.append(f"{source}: {name} cannot be {quoted(detail['input'])}: {cause}.")
    return GridsettleError("\n".join(lines))


def changed_settings(settings: Settings, changes: Iterable[str], flag: str = "--set") -> Settings:
    """The settings with some changes, each a line of TOML such as rules.wcq_from=2030-01-01."""
    values = settings.model_dump()
    for change in changes:
        name, _, text = (part.strip() for part in change.partition("="))
        *sections, key = name.split(".")
        try:
            value = parse_toml(flag, f"value = {text}".encode(errors="replace"))["value"]
        except GridsettleError:
            value = text
        place = values
        for section in sections:
            place = place[section] if isinstance(place.get(section), dict) else {}
        if key not in place:
            raise GridsettleError(f"--set: there is no setting {quoted(name)}.")
        place[key] = value
    return check_settings(values, flag)


def settings_beside(source: object) -> Settings:
    """The settings of a folder of tables that has a `market.toml`, else the defaults."""
    if isinstance(source, Path) and (path := source / SETTINGS_FILE).is_file():
        return parse_settings(small_file(path), str(path))
    return Settings()


def parse_settings(content: bytes, source: str) -> Settings:
    """Settings from the bytes of a `market.toml`."""
    return check_settings(parse_toml(source, content), source)


def read_options(values: Mapping[str, object]) -> ReadOptions:
    """Options from plain values. One that is None is not given."""
    given = {name: value for name, value in values.items() if value is not None}
    return check_settings({"reading": given}, "The options").reading

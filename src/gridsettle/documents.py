"""Reading a user's TOML and JSON, with an error that names the file however it is malformed."""

import json
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gridsettle.errors import GridsettleError

MOST_BYTES, MOST_DEPTH = 2**20, 50

# tomllib's memory grows with the square of the number of parts in a key.
_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(
    rf"(?m)(?:^|[\[{{,])[ \t]*+(?:{_PART}[ \t]*+\.[ \t]*+){{{MOST_DEPTH}}}", re.ASCII
)


def _too_deep(name: str, where: str = "") -> GridsettleError:
    return GridsettleError(
        f"{name}{where}: its values are nested more than {MOST_DEPTH} deep. Look for brackets or "
        "dots that are repeated by mistake."
    )


def require_small(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise GridsettleError(
            f"{name}: the file is {size:,} bytes, and the limit is {MOST_BYTES:,}. Is it the right file?"
        )


def small_file(path: Path) -> bytes:
    """The content of a file of settings, unless it is far too large to be one."""
    require_small(str(path), path.stat().st_size)
    return path.read_bytes()


def _shallow(name: str, load: Callable[[], Any]) -> Any:
    try:
        level = [values := load()]
    except RecursionError:
        raise _too_deep(name) from None
    for _ in range(MOST_DEPTH + 1):
        held = (
            v.values() if isinstance(v, dict) else v for v in level if isinstance(v, dict | list)
        )
        if not (level := [value for inner in held for value in inner]):
            return values
    raise _too_deep(name)


def parse_toml(name: str, content: bytes, parse_float: Callable[[str], Any] = float) -> Any:
    try:
        if deep := _DEEP_KEY.search(text := content.decode("utf-8-sig")):
            raise _too_deep(name, f", line {text.count(chr(10), 0, deep.end()) + 1}")
        return _shallow(name, lambda: tomllib.loads(text, parse_float=parse_float))
    except (ValueError, ArithmeticError) as error:
        raise GridsettleError(f"{name} is not valid TOML in UTF-8: {error}.") from None


def parse_json(name: str, content: bytes) -> Any:
    """Raises `ValueError` if it is not JSON, for the caller to say what it should have been."""
    return _shallow(name, lambda: json.loads(content))

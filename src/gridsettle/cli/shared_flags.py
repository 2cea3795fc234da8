"""Giving a command the flags that many share, which its wrapper deals with."""

import inspect
from collections.abc import Callable, Mapping
from functools import update_wrapper
from typing import Any

Command = Callable[..., Any]


def with_flags(
    wrapper: Command, command: Command, flags: Mapping[str, tuple[Any, object]], without: str = ""
) -> Command:
    """Show Typer a wrapper as the command, with more flags: each a name, an annotation and a default."""
    given = inspect.signature(command).parameters
    parameters = [parameter for name, parameter in given.items() if name != without] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=kind, default=default)
        for name, (kind, default) in flags.items()
        if name not in given
    ]
    update_wrapper(wrapper, command)
    wrapper.__dict__["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper

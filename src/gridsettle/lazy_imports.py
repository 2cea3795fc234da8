"""Putting off modules that a library imports, and that we seldom or never need."""

import sys
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec


def put_off(name: str) -> None:
    """A package's module loads when something in it is first used, and not when it is imported."""
    package, _, own = name.rpartition(".")
    names = vars(import_module(package))
    if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = names[own] = module = module_from_spec(spec)
        spec.loader.exec_module(module)

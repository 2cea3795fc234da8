"""Putting off modules that a library imports, and that we seldom or never need."""

import sys
from importlib.util import LazyLoader, find_spec, module_from_spec
from types import ModuleType


def put_off(package: ModuleType, own: str) -> None:
    """A package's module loads when something in it is first used, and not when it is imported."""
    name = f"{package.__name__}.{own}"
    if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
        spec.loader = LazyLoader(spec.loader)
        sys.modules[name] = vars(package)[own] = module = module_from_spec(spec)
        spec.loader.exec_module(module)

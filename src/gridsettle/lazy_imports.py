"""Putting off modules that a library imports, and that we seldom or never need."""

import sys
from importlib.util import find_spec, module_from_spec


def put_off(name: str) -> None:
    """The module loads when something in it is first used, and not when it is imported.

    The standard LazyLoader would load it at a plain `import`, which looks at its `__spec__`.
    """
    if name in sys.modules or not (spec := find_spec(name)) or not (loader := spec.loader):
        return
    module = sys.modules[name] = module_from_spec(spec)

    def load(attribute: str) -> object:
        del vars(module)["__getattr__"]
        loader.exec_module(module)
        return getattr(module, attribute)

    vars(module)["__getattr__"] = load
    package, _, own = name.rpartition(".")
    if package:
        setattr(sys.modules[package], own, module)

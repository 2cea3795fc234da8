"""Putting off modules that a library imports, and that we seldom or never need."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType


class _StandIn(ModuleType):
    def __getattr__(self, attribute: str) -> object:
        # Tools such as `inspect` ask this of every module.
        if attribute == "__file__":
            raise AttributeError(attribute)
        self.withdraw()
        return getattr(import_module(self.__name__), attribute)

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def putting_off(*names: str) -> Iterator[None]:
    """What imports these modules within gets stand-ins, which load them when first used.

    Any later import is as usual.
    """
    stand_ins = [_StandIn(name) for name in names if name not in sys.modules]
    for own in stand_ins:
        own.__spec__ = ModuleSpec(own.__name__, None)
        sys.modules[own.__name__] = own
    try:
        yield
    finally:
        for own in stand_ins:
            own.withdraw()

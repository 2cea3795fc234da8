"""What each command does, apart from how it is called and how its result is shown.

`operations.flow_calls` is imported when it is first used, because it loads Prefect, which is slow.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gridsettle.operations import flow_calls as flow_calls
else:

    def __getattr__(name: str) -> object:
        if name != "flow_calls":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        import gridsettle.operations.flow_calls as flow_calls

        return flow_calls

"""What a user can say about a file that the file does not say itself."""

from collections.abc import Mapping
from datetime import date

from pydantic import BaseModel, ConfigDict, ValidationError

from gridsettle.errors import GridsettleError


class ReadOptions(BaseModel):
    """Each is a flag of the commands that read files."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    skip_days: tuple[date, ...] = ()


def read_options(values: Mapping[str, object]) -> ReadOptions:
    """Options from plain values. One that is None is not given."""
    try:
        return ReadOptions.model_validate(
            {name: value for name, value in values.items() if value is not None}
        )
    except ValidationError as error:
        problem = error.errors()[0]
        raise GridsettleError(
            f"The option {problem['loc'][0]} is not valid: {problem['msg']}."
        ) from None

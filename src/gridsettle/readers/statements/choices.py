"""What a user can say of a statement, beyond how its columns and cells are read."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from gridsettle.errors import GridsettleError
from gridsettle.formatting import quoted

# What a label may be besides a name of ours: a charge that we do not have, or no charge at all.
EXTRA, UNUSED = "extra", "unused"


class StatementChoices(BaseModel):
    """Each is also a flag of `reconcile`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    # A sender's files may be of several accounts, so a profile does not keep one.
    account: str | None = Field(default=None, exclude=True)
    flip_signs: bool = Field(default=False, description="It shows what you pay as positive.")
    labels: dict[str, Annotated[str, Field(min_length=1)]] = Field(
        default={},
        description="Each of the sender's labels: a charge, a subtotal, A+B, extra or unused.",
    )

    def overridden_by(self, flags: "StatementChoices") -> "StatementChoices":
        return StatementChoices(
            account=flags.account or self.account,
            flip_signs=flags.flip_signs or self.flip_signs,
            labels=self.labels | flags.labels,
        )


def parse_labels(texts: Iterable[str]) -> dict[str, str]:
    """The values of `--label`. A label may itself have an equals sign."""
    labels: dict[str, str] = {}
    for text in texts:
        label, _, meaning = (part.strip() for part in text.rpartition("="))
        if not label or not meaning or labels.setdefault(label, meaning) != meaning:
            raise GridsettleError(f"--label {quoted(text)}: write LABEL=CHARGE, once for a label.")
    return labels

"""Giving each of the sender's labels our own name for it."""

from collections.abc import Mapping
from itertools import combinations

import polars as pl

from gridsettle.errors import GridsettleError
from gridsettle.formatting import first_few, quoted
from gridsettle.readers.statements.charge_names import TOTAL, ChargeNames
from gridsettle.readers.statements.choices import EXTRA, UNUSED, StatementChoices
from gridsettle.readers.statements.lines import UnsaidError
from gridsettle.validation.table import MONEY

# Our name for a label, or None if it is left out; and its sign.
Meaning = tuple[str | None, int]


def label_key(label: str) -> str:
    """A label without regard to case or spacing. Punctuation may tell two labels apart."""
    return " ".join(label.casefold().split())


def _stated(label: str, text: str, names: ChargeNames) -> Meaning:
    if text.lower() == UNUSED:
        return None, 1
    sign, text = -1 if text.startswith("-") else 1, text.removeprefix("-")
    if text.lower() == EXTRA:
        return f"{label} ({EXTRA})" if names.sum_of(label) else label, sign
    if not (name := names.sum_of(text)):
        raise GridsettleError(
            f"--label makes {quoted(label)} {quoted(text)}, which is not a charge here. Give "
            f"{EXTRA}, {UNUSED}, or any of these with + between: {', '.join(names.names)}."
        )
    return name, sign


def meanings_of(
    labels: list[str], choices: StatementChoices, names: ChargeNames
) -> dict[str, Meaning]:
    """What each label is that the user has explained, or that spells a name of ours."""
    stated = {label_key(k): _stated(k, text, names) for k, text in choices.labels.items()}
    found = {label: (name, 1) for label in labels if (name := names.sum_of(label))}
    return found | {label: stated[key] for label in labels if (key := label_key(label)) in stated}


def overlap(first: str, second: str, names: ChargeNames) -> bool:
    """Whether two sums share a charge, and neither is within the other."""
    a, b = names.members(first), names.members(second)
    return bool(a & b and a - b and b - a)


def _require_clear(meanings: Mapping[str, Meaning], names: ChargeNames) -> None:
    named = {name: label for label, (name, _) in meanings.items() if name}
    for first, second in combinations(named, 2):
        if overlap(first, second, names):
            raise GridsettleError(
                f"{quoted(named[first])} and {quoted(named[second])} share a charge, as {first} and "
                f"{second}, and neither includes the other. Say what each is with --label."
            )
    totals = {label_key(label): label for label, (name, _) in meanings.items() if name == TOTAL}
    if len(totals) > 1:
        raise UnsaidError(f"{' and '.join(map(quoted, totals.values()))} could each be the total.")


def labelled(theirs: pl.DataFrame, choices: StatementChoices, names: ChargeNames) -> pl.DataFrame:
    """Their lines with our name as the `charge`, which is blank if it is left out, and our sign.

    Lines that have one `label` are repeats. Those that the user gave one name are its parts.
    """
    labels = theirs["charge"].unique(maintain_order=True).to_list()
    meanings = meanings_of(labels, choices, names)
    if unknown := [quoted(label) for label in labels if label not in meanings]:
        raise UnsaidError(f"No charge here is called {', '.join(first_few(unknown, 8))}.")
    _require_clear(meanings, names)
    stated, flip = set(map(label_key, choices.labels)), -1 if choices.flip_signs else 1
    rows = [
        (label, name, sign * flip, label if label_key(label) in stated else name)
        for label, (name, sign) in meanings.items()
    ]
    schema = {"charge": pl.String, "name": pl.String, "sign": pl.Int32, "label": pl.String}
    return (
        theirs.join(pl.DataFrame(rows, schema, orient="row"), on="charge", maintain_order="left")
        .with_columns((pl.col("amount") * pl.col("sign")).cast(MONEY), charge="name")
        .drop("name", "sign")
    )

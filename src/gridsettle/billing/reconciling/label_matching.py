"""Which of our charges each unknown label is likeliest to be, by its amounts and then its words."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal
from difflib import SequenceMatcher
from itertools import combinations
from typing import NamedTuple

import polars as pl

from gridsettle.billing.reconciling.labels import label_key, meanings_of, overlap
from gridsettle.billing.reconciling.own_side import Sides
from gridsettle.readers.layout import fold
from gridsettle.readers.statements.charge_names import TOTAL, ChargeNames
from gridsettle.readers.statements.choices import UNUSED, StatementChoices
from gridsettle.reports.statement import ZERO

MOST_LABELS, _MOST_DAYS = 40, 40
_NEAR, _ALIKE = Decimal("0.1"), 0.7
_DAY = ["posted_on", "account"]
# A label's or a charge's amount for each day and account.
Sums = Mapping[tuple[object, ...], Decimal]


class Match(NamedTuple):
    """The best match sorts first."""

    rank: int
    gap: Decimal
    unlikeness: float
    size: int
    labels: tuple[str, ...]
    name: str
    sign: int

    @property
    def reason(self) -> str:
        reasons = ("the amounts are the same", "together they have its amounts")
        return (*reasons, "the amounts are near", "only the words are alike")[self.rank]


class Matched(NamedTuple):
    """`choices` add the likeliest labels and sign. `open` labels are like nothing of ours."""

    choices: StatementChoices
    reasons: dict[str, str]
    open: list[str]


def _sums(lines: pl.DataFrame) -> dict[str, Sums]:
    sums: dict[str, dict[tuple[object, ...], Decimal]] = defaultdict(dict)
    for charge, *day, amount in lines.group_by("charge", *_DAY).agg(pl.sum("amount")).rows():
        sums[charge][tuple(day)] = amount
    return dict(sums)


def _added(parts: list[Sums]) -> Sums:
    days = {day for part in parts for day in part}
    return {day: sum((part.get(day, ZERO) for part in parts), ZERO) for day in days}


def _our_sums(ours: pl.DataFrame, names: ChargeNames) -> dict[str, Sums]:
    """Those of each name that we have any amount of, and of each pair of charges."""
    codes = _sums(ours.filter(pl.col("amount") != 0))
    pairs = (names.sum_of("+".join(pair)) for pair in combinations(sorted(codes), 2))
    every = {
        name: _added([codes[code] for code in names.members(name) if code in codes])
        for name in [*names.names, *filter(None, pairs)]
    }
    return {name: sums for name, sums in every.items() if any(sums.values())}


def _sign(theirs: Sums, ours: Sums) -> int:
    return -1 if sum(amount * ours.get(day, ZERO) for day, amount in theirs.items()) < 0 else 1


def _match(
    labels: tuple[str, ...], theirs: Sums, name: str, ours: Sums, names: ChargeNames
) -> Iterator[Match]:
    sign = _sign(theirs, ours)
    pairs = [(sign * amount, ours.get(day, ZERO)) for day, amount in theirs.items() if amount]
    is_same = bool(pairs) and 2 * sum(a == b for a, b in pairs) >= len(pairs)
    if not is_same and (labels[1:] or name not in names.names):
        return
    size = sum(abs(b) for _, b in pairs)
    gap = sum((abs(a - b) for a, b in pairs), ZERO) / size if size else Decimal(1)
    spellings = (name, *names.titles.get(name, ()))
    likeness = max(SequenceMatcher(None, fold(labels[0]), fold(s)).ratio() for s in spellings)
    if is_same or gap <= _NEAR or likeness >= _ALIKE:
        rank = len(labels) - 1 if is_same else 2 if gap <= _NEAR else 3
        yield Match(rank, gap, -round(likeness * 2), len(names.members(name)), labels, name, sign)


def match_labels(sides: Sides, choices: StatementChoices) -> Matched:
    """Each name of ours is given to one label on a day, or to two that add up to it."""
    names, labels = sides.names, sides.theirs["charge"].unique(maintain_order=True).to_list()
    known = meanings_of(labels, choices, names)
    unknown = list({label_key(each): each for each in labels if each not in known}.values())
    checked = sides.theirs.filter(pl.col("unchecked").is_null())
    days = checked.select(_DAY).unique(maintain_order=True).head(_MOST_DAYS)
    theirs = _sums(checked.join(days, on=_DAY, how="semi"))
    ours = _our_sums(sides.ours.join(days, on=_DAY, how="semi"), names)
    tried = [label for label in unknown if label in theirs] * (len(unknown) <= MOST_LABELS)
    groups = [*((label,) for label in tried), *combinations(tried[:12], 2)]
    added = {group: _added([theirs[label] for label in group]) for group in groups}
    taken, chosen = {name for name, _ in known.values() if name}, dict[str, Match]()
    for match in sorted(
        match
        for group in groups
        for name, sums in ours.items()
        for match in _match(group, added[group], name, sums, names)
    ):
        # A label that has its day in it, or that was changed, shares its name with other days' labels.
        rivals = [added[other.labels] for other in chosen.values() if other.name == match.name]
        is_apart = bool(rivals) and all(added[match.labels].keys().isdisjoint(r) for r in rivals)
        is_free = is_apart or match.name not in taken
        is_free &= not any(overlap(match.name, name, names) for name in taken)
        if is_free and chosen.keys().isdisjoint(match.labels):
            chosen |= dict.fromkeys(match.labels, match)
            taken.add(match.name)
    # A label such as Other may be all that the rest do not cover.
    covered = frozenset[str]().union(*(names.members(name) for name in taken - {TOTAL}))
    if rest := names.sum_of("+".join(sorted(ours.keys() & names.titles.keys() - covered))):
        sums = _added([ours[code] for code in names.members(rest) if code in ours])
        left = [label for label in tried if label not in chosen]
        found_rest = [
            m for label in left for m in _match((label,), theirs[label], rest, sums, names)
        ]
        chosen |= {match.labels[0]: match for match in sorted(found_rest)[:1]}
    signs = Counter(match.sign for match in chosen.values())
    signs.update(
        sign * _sign(theirs[label], ours[name])
        for label, (name, sign) in known.items()
        if label in theirs and name in ours
    )
    flip = signs[-1] > signs[1] if signs[-1] != signs[1] else choices.flip_signs
    found = {
        label: "-" * ((chosen[label].sign < 0) != flip) + chosen[label].name
        for label in unknown
        if label in chosen
    }
    reasons = {label: chosen[label].reason for label in found}
    totals = [label for label, (name, _) in known.items() if name == TOTAL]
    for label in (label for label in totals if label_key(label) != label_key(totals[0])):
        found[label], reasons[label] = UNUSED, "it is a second total"
    likeliest = choices.model_copy(
        update={"labels": {**choices.labels, **found}, "flip_signs": flip}
    )
    return Matched(likeliest, reasons, [label for label in unknown if label not in chosen])


def match_account(lines: pl.DataFrame, ours: pl.DataFrame, names: ChargeNames) -> list[str]:
    """The accounts that have most of a statement's daily amounts, if any has one."""
    day = pl.coalesce("posted_on", "trading_date").alias("posted_on")
    size = pl.sum("amount").abs()
    theirs = lines.group_by(day, "charge").agg(size).filter(pl.col("amount") != 0)
    members = [(name, code) for name in names.names for code in names.members(name)]
    named = ours.join(pl.DataFrame(members, ["name", "charge"], orient="row"), on="charge")
    sums = named.group_by(*_DAY, "name").agg(size).unique([*_DAY, "amount"])
    hits = sums.join(theirs, on=["posted_on", "amount"], how="semi").group_by("account").len()
    return hits.filter(pl.col("len") == pl.col("len").max())["account"].sort().to_list()

"""What a statement may call a market's charges: codes, full titles, subtotals and the total."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from gridsettle.readers.layout import fold

TOTAL = "TOTAL"
_TOTALS = ("total", "net", "net amount", "net total", "grand total", "daily total", "day total")


def without_currency(label: str, currency: str) -> str:
    """A heading such as "Amount (SGD)", folded, and without the currency."""
    return fold(label).removesuffix(fold(currency)) or fold(label)


@dataclass(frozen=True)
class ChargeNames:
    """A name is a charge's code, a subtotal, `TOTAL`, or several codes with + between.

    `titles` has every code, in capitals, with the titles of its versions.
    """

    titles: Mapping[str, frozenset[str]]
    subtotals: Mapping[str, frozenset[str]]
    currency: str
    adjustments: frozenset[str] = frozenset()
    """The codes that correct an earlier day."""

    @property
    def names(self) -> list[str]:
        return [*sorted(self.titles), *sorted(self.subtotals), TOTAL]

    @cached_property
    def _spellings(self) -> dict[str, str]:
        titled = defaultdict(set)
        for code, titles in self.titles.items():
            for title in titles:
                for spelling in (title, code + title, title + code):
                    titled[fold(spelling)].add(code)
        by_title = {spelling: min(codes) for spelling, codes in titled.items() if len(codes) == 1}
        totals = dict.fromkeys(map(fold, _TOTALS), TOTAL)
        return totals | by_title | {fold(name): name for name in self.names}

    def known(self, label: str) -> str | None:
        """The name that a label spells, in any case or punctuation."""
        found = self._spellings.get(fold(label))
        return found or self._spellings.get(without_currency(label, self.currency))

    def members(self, name: str) -> frozenset[str]:
        """The codes that a name adds up. A name that is not ours stands for itself."""
        if name == TOTAL:
            return frozenset(self.titles)
        parts = frozenset(name.split("+"))
        return self.subtotals.get(name) or (
            parts if parts <= set(self.titles) else frozenset([name])
        )

    def sum_of(self, text: str) -> str | None:
        """The one name of what a user wrote as A+B. None if any part of it is not known."""
        names = [name for part in text.split("+") if (name := self.known(part))]
        if len(names) <= text.count("+"):
            return None
        if len(names) == 1:
            return names[0]
        codes = frozenset().union(*map(self.members, names))
        same = (name for name in self.names if self.members(name) == codes)
        return next(same, "+".join(sorted(codes)))

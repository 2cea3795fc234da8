"""The rules of payment, one receipt and one invoice at a time, in whole cents. It shares no code."""

from collections import Counter
from dataclasses import dataclass
from datetime import date
from fractions import Fraction


@dataclass
class Invoice:
    number: str
    participant: str
    due: date
    total: int
    kind: str = "trading"
    settled: int = 0
    """What has been received, paid out or written off, as a positive sum."""

    @property
    def left(self):
        return abs(self.total) - self.settled


def shared_out(cents, credits):
    whole = sum(credit.left for credit in credits)
    exact = {c.number: Fraction(min(cents, whole) * c.left, whole) for c in credits}
    shares = {number: int(share) for number, share in exact.items()}
    spare = min(cents, whole) - sum(shares.values())
    for number in sorted(exact, key=lambda n: (shares[n] - exact[n], n))[:spare]:
        shares[number] += 1
    return [(credit, shares[credit.number]) for credit in credits]


class Model:
    def __init__(self, rate):
        self.rate, self.invoices, self.waiting = rate, [], []
        self.prepaid, self.history = Counter(), []
        self.payouts, self.set_offs = [], 0

    def open(self, sign, **like):
        found = (i for i in self.invoices if i.total * sign > 0 and i.left)
        chosen = (
            i for i in found if all(getattr(i, name) == value for name, value in like.items())
        )
        return sorted(chosen, key=lambda invoice: (invoice.due, invoice.number))

    def _interest(self, invoice, cents, day):
        late = (day - invoice.due).days if day and invoice.kind == "trading" else 0
        return int(abs(cents) * self.rate * max(late, 0) / 365 + Fraction(1, 2)) * (
            1 if cents > 0 else -1
        )

    def _give(self, name, cents, reference, day, first, interest):
        made_good = min(cents, max(-self.prepaid[name], 0))
        self.prepaid[name] += made_good
        cents -= made_good
        for debt in sorted(self.open(-1, participant=name), key=lambda debt: debt.number != first):
            if part := min(cents, debt.left):
                debt.settled += part
                cents -= part
                interest[name] += self._interest(debt, part, day)
                same = [h for h in self.history if h[:3] == [debt, reference, day]]
                self.history = [h for h in self.history if h not in same]
                self.history.append([debt, reference, day, part + sum(h[3] for h in same)])
        self.prepaid[name] += cents

    def _take_back(self, name, cents, interest):
        part = min(cents, max(self.prepaid[name], 0))
        self.prepaid[name] -= part
        cents -= part
        for held in reversed([h for h in self.history if h[0].participant == name]):
            part = min(cents, held[3])
            held[3] -= part
            held[0].settled -= part
            cents -= part
            interest[name] += self._interest(held[0], -part, held[2]) if part else 0
        self.prepaid[name] -= cents

    def _use_prepayments(self, interest):
        for name, cents in list(self.prepaid.items()):
            if cents > 0:
                self.prepaid[name] = 0
                self._give(name, cents, "prepayment", None, None, interest)

    def run(self, today, next_business_day):
        """`waiting` has receipts as value date, reference, participant, cents and the invoice named."""
        interest, now = Counter(), sorted(r for r in self.waiting if r[0] <= today)
        self.waiting = [r for r in self.waiting if r[0] > today]
        self._use_prepayments(interest)
        for day, reference, name, cents, first in now:
            if cents > 0:
                self._give(name, cents, reference, day, first, interest)
            else:
                self._take_back(name, -cents, interest)
        self._use_prepayments(interest)
        for place, name in enumerate(sorted(name for name in interest if interest[name]), start=1):
            number = f"{today:%Y%m%d}-INT-{place:03}"
            self.invoices.append(
                Invoice(number, name, next_business_day, -interest[name], "interest")
            )

        shares = [(credit, credit.left) for credit in self.open(1, kind="interest")]
        for due in {i.due for i in self.invoices if i.due < today}:
            credits, debts = (self.open(sign, due=due, kind="trading") for sign in (1, -1))
            if (cents := sum(c.left for c in credits) - sum(d.left for d in debts)) > 0:
                shares += shared_out(cents, credits)
        overdue = Counter()
        for debt in (debt for debt in self.open(-1) if debt.due < today):
            overdue[debt.participant] += debt.left
        for credit, cents in sorted(
            (s for s in shares if s[1]), key=lambda s: (s[0].due, s[0].number)
        ):
            name = credit.participant
            withheld = cents if credit.kind == "interest" else min(cents, overdue[name])
            overdue[name] -= withheld * (credit.kind == "trading")
            credit.settled += cents
            self.payouts.append((today, credit.number, cents - withheld, withheld))
            if withheld:
                self.set_offs += 1
                self.waiting.append((today, f"set-off {len(self.payouts)}", name, withheld, None))

    def write_off(self, debt):
        if credits := self.open(1, due=debt.due, kind=debt.kind) * (debt.kind == "trading"):
            for credit, cents in shared_out(debt.left, credits):
                credit.settled += cents
        debt.settled += debt.left

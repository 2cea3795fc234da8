"""The one refusal of a statement that does not say enough, with its likeliest reading."""

from collections.abc import Sequence

from gridsettle.acts import read_so
from gridsettle.billing.reconciling.likeliest import Likeliest
from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name, first_few, money, quoted
from gridsettle.readers.likeliest.questions import flags_of
from gridsettle.readers.statements.choices import EXTRA, UNUSED

# What stands in a command for the choices that only the user can make.
ANY_CHARGE, ANY_ACCOUNT = "CHARGE", "ACCOUNT"


def _flags(reading: Likeliest) -> list[str]:
    choices = reading.choices
    account = ANY_ACCOUNT if reading.open_accounts else choices.account
    labels = choices.labels | dict.fromkeys(reading.open_labels, ANY_CHARGE)
    flags = [("--account", account)] if account else []
    flags += [("--label", f"{label}={meaning}") for label, meaning in labels.items()]
    words = [word for flag in (*flags_of(reading.options), *flags) for word in flag]
    return words + ["--flip-signs"] * choices.flip_signs


class StatementQuestionError(GridsettleError):
    """`cause` says what the file does not. Nothing of the `reading` has been used."""

    profile: str | None = None
    """The one that the file was read with, whose choices are among the reading's."""

    def __init__(self, cause: str, reading: Likeliest, names: Sequence[str]) -> None:
        super().__init__(cause, reading, names)
        self.cause, self.reading, self.names = cause, reading, names

    def with_command(self, start: Sequence[str]) -> "StatementQuestionError":
        """Offer the command that takes the reading. `start` has the file, and any other flags."""
        again = read_so(["reconcile", *start, *_flags(self.reading)])
        self.add_note(str(again))
        return self.with_remedies(again)

    @property
    def rows(self) -> list[tuple[str, str, str, str, str, str]]:
        """A few lines as they would be understood: day, period, account, label, charge and amount."""
        reading = self.reading
        return [
            (
                day_name(row["trading_date"]),
                f"period {row['period']}" if row["period"] else "",
                "?" if reading.open_accounts else row["account"],
                row["said"],
                row["charge"] or ("?" if row["said"] in reading.open_labels else UNUSED),
                money(row["amount"]),
            )
            for row in reading.rows.to_dicts()
        ]

    @property
    def outlook(self) -> str:
        """What the reading would come to. It cannot be told until the account is known."""
        if self.reading.open_accounts:
            return ""
        apart = ", and without what only you can say" * bool(self.reading.open_labels)
        return f"Read so{apart}: {self.reading.comparison.verdict}"

    @property
    def open_choices(self) -> list[str]:
        """What only the user can say."""
        reading, said = self.reading, []
        if accounts := ", ".join(first_few(list(map(quoted, reading.open_accounts)), 8)):
            said.append(f"Only you can say whose it is: {accounts}.")
        if labels := ", ".join(first_few(list(map(quoted, reading.open_labels)), 8)):
            said.append(f"Only you can say what is meant by {labels}. Nothing of ours is like it.")
            said.append(
                f"Write {EXTRA} for a charge that we do not have, {UNUSED} for a line such as tax that "
                f"is not to be compared, or any of these with + between: {', '.join(self.names)}."
            )
        found = reading.comparison
        if found.compared > 1 and not (found.agreeing or reading.open_accounts or labels):
            said.append(
                "No amount agrees with ours. Only you can say that these are the right columns, in "
                "whole units of the currency and before tax."
            )
        if reading.has_rival:
            said.append("Its dates or decimals fit as well another way. Only you can say which.")
        return said

    def __str__(self) -> str:
        reading = self.reading
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        pads = (*[str.ljust] * 5, str.rjust)
        rows = [
            "  ".join(pad(cell, n) for pad, cell, n in zip(pads, row, widths, strict=True) if n)
            for row in self.rows
        ]
        labels = [
            f"{quoted(label)} as {reading.choices.labels[label]}: {reason}."
            for label, reason in reading.reasons.items()
        ]
        is_open = bool(reading.open_labels or reading.open_accounts)
        lines = [
            self.cause + f" It was read with the profile {self.profile}." * bool(self.profile),
            "Nothing was compared. This is its likeliest reading, where positive is paid to the account:",
            *(f"  {row}" for row in rows),
            *first_few(labels, 10),
            *first_few(reading.notes, 3),
            self.outlook,
            *self.open_choices,
            "Put that in place of the capitals in the command." * is_open,
        ]
        return "\n".join(filter(None, lines))

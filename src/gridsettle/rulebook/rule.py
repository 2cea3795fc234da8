"""One rule file: a header of `-- key: value` lines, then one query."""

import re
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal, get_args

from gridsettle.errors import RuleError
from gridsettle.formatting import quoted
from gridsettle.settings import Role, RuleSettings, Settings

Kind = Literal["quantity", "charge", "adjustment", "check", "summary"]
Stage = Literal[
    "ex_ante",
    "prices",
    "flags",
    "inputs",
    "contracts",
    "results",
    "books",
    "corrections",
    "estimation",
]

OWN_RULES, PROPOSED_RULES = "rules", "proposed"
CLEARING_ACCOUNT = "operator:clearing"
# The role of a version that stands in only when a day with corrected metering is resettled.
AT_FINAL_RATES = "resettlement"

_REQUIRED = ("rule", "kind", "source")
_FREE_TEXT = ("rule", "source", "formula", "note", "against", "subtotal", "from", "until")
_CHOICES = {
    "kind": get_args(Kind),
    "stage": get_args(Stage),
    "role": (*get_args(Role), AT_FINAL_RATES),
    "taxable": ("yes", "no"),
    "holds": ("publication", "nothing"),
}
_STATUSES = ("published", "observed", "reconstructed", "ours")
_FIELD = re.compile(r"-- ?(\w+):\s*(.*)")
_CONTINUATION = re.compile(r"--\s{2,}(\S.*)")


@dataclass(frozen=True)
class Rule:
    """A version of a rule. Other rules read its result as the table `name`."""

    file: str
    text: str
    code: str
    title: str
    kind: str
    status: str
    source: str
    formula: str
    stage: str | None
    role: str | None
    against: str
    """For a charge, the operator's account that takes the other side."""
    subtotal: str
    taxable: bool
    note: str
    holds: str | None
    starts: str | None
    ends: str | None

    @property
    def name(self) -> str:
        return self.code.lower()

    @property
    def is_users(self) -> bool:
        """Whether it is a user's file, and not one that ships with the product."""
        return self.file.startswith((f"{OWN_RULES}/", f"{PROPOSED_RULES}/"))

    @property
    def clause(self) -> str:
        return "; ".join(filter(None, (self.status, self.source)))

    @property
    def query(self) -> str:
        """The text without a closing semicolon, so that it can stand inside another statement."""
        return self.text.rstrip().removesuffix(";")

    def holds_publication(self) -> bool:
        """Whether what this check finds holds a day, or only warns."""
        return self.holds != "nothing"

    def stops_calculation(self) -> bool:
        """Whether it also stops work that publishes nothing, such as `calc` or a study."""
        return self.holds is None

    def span(self, settings: Settings) -> tuple[date, date]:
        """The first day in force, and the first day not."""
        return _day(self.starts, settings, date.min), _day(self.ends, settings, date.max)


def _day(text: str | None, settings: Settings, default: date) -> date:
    if text is None:
        return default
    if text in RuleSettings.model_fields:
        day: date = getattr(settings.rules, text)
        return day
    return date.fromisoformat(text)


def _header(file: str, text: str) -> dict[str, str]:
    fields: dict[str, str] = {}
    key = ""
    for number, line in enumerate(text.splitlines(), start=1):
        where = f"{file}, line {number}"
        if not line.startswith("--"):
            break
        if key and (more := _CONTINUATION.fullmatch(line)):
            fields[key] += f" {more[1].strip()}"
            continue
        if not (field := _FIELD.fullmatch(line)):
            raise RuleError(f"{where}: a header line is written as -- key: value.")
        key, value = field[1], field[2].strip()
        if key not in _FREE_TEXT and key not in _CHOICES:
            raise RuleError(f"{where}: {quoted(key)} is not a header key.")
        if key in fields:
            raise RuleError(f"{where}: {key} is given twice.")
        if key in _CHOICES and value not in _CHOICES[key]:
            raise RuleError(f"{where}: {key} is one of {', '.join(_CHOICES[key])}.")
        fields[key] = value
    return fields


@lru_cache(maxsize=1024)
def parse_rule(file: str, text: str) -> Rule:
    """Read a rule's header. Its query is looked at when the rule book is put in order."""
    fields = _header(file, text)
    needs = "stage" if fields.get("kind") in ("check", "summary") else "formula"
    if missing := [key for key in (*_REQUIRED, needs) if not fields.get(key)]:
        raise RuleError(f"{file}: the header lacks {', '.join(missing)}.")
    code, _, title = (part.strip() for part in fields["rule"].partition(","))
    if not re.fullmatch(r"[A-Za-z]\w*", code, re.ASCII) or not title:
        raise RuleError(f"{file}: write the rule as CODE, title.")
    status, _, source = (part.strip() for part in fields["source"].partition(";"))
    if status not in _STATUSES:
        raise RuleError(f"{file}: the source must begin with one of {', '.join(_STATUSES)}.")
    against = fields.get("against", CLEARING_ACCOUNT)
    if not against.startswith("operator:"):
        raise RuleError(f"{file}: against must name an account that begins with operator:.")
    for key in ("from", "until"):
        try:
            _day(fields.get(key), Settings(), date.min)
        except ValueError:
            names = ", ".join(RuleSettings.model_fields)
            raise RuleError(f"{file}: {key} is a date such as 2021-07-01, or {names}.") from None
    return Rule(
        file=file,
        text=text,
        code=code,
        title=title,
        kind=fields["kind"],
        status=status,
        source=source,
        formula=fields.get("formula", ""),
        stage=fields.get("stage"),
        role=fields.get("role"),
        against=against,
        subtotal=fields.get("subtotal", code),
        taxable=fields.get("taxable") != "no",
        note=fields.get("note", ""),
        holds=fields.get("holds"),
        starts=fields.get("from"),
        ends=fields.get("until"),
    )

"""What an operator can start from the console. Each calls what its command does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gridsettle.ledger.steps import CHECK_EX_ANTE
from gridsettle.schedule.timetable import Timetable
from gridsettle.settings import Settings

BUS, ROLE = "bus:", "role:"


@dataclass(frozen=True)
class Field:
    """One input of a form. `choices` are values, with their words.

    `kind` says how it is shown and read: text, textarea, checkbox, file, date, days, periods, time,
    price, month, invoices, needs, or stored file.
    """

    name: str
    label: str
    hint: str = ""
    kind: str = "text"
    required: bool = True
    choices: Mapping[str, str] = field(default_factory=dict)
    step: str | None = None
    """It is only for a market that has this step."""
    is_suggested: bool = False
    """Its choices follow from the form's other values."""
    notes: Mapping[str, str] = field(default_factory=dict)
    """What each value of a list stands for."""


@dataclass(frozen=True)
class Action:
    title: str
    about: str
    fields: Sequence[Field]
    with_payments: Sequence[str] = ()
    """If it needs payments to be on: the roles of the workspaces that have it."""

    def applies(self, settings: Settings) -> bool:
        has_books = bool(settings.payments) and settings.role in self.with_payments
        return has_books or not self.with_payments

    def fields_in(self, timetable: Timetable) -> list[Field]:
        return [field for field in self.fields if field.step in (None, *timetable.day_steps)]


def _option(name: str, label: str, hint: str, kind: str = "text", **choices: str) -> Field:
    return Field(name, label, hint, kind, False, choices and {"": "As the file says", **choices})


_REASON = Field("reason", "Reason", "It goes on the record.", "textarea")
_DAY = Field("day", "Trading day", kind="date")
_DAYS = Field(
    "days",
    "Trading days",
    "Such as 3 Mar 2025, 3-9 Mar 2025 or 2025-03-03, with commas between.",
    "days",
)
_PERIODS = Field(
    "periods",
    "Periods",
    "Such as 23-48. Leave it blank for all that apply.",
    "periods",
    required=False,
)
_SECOND = "Nothing is published until a second user has read its report and approved it."
_METHODS = {
    "2": "2: the previous day, with interconnectors at zero",
    "1": "1: the previous day, as it was",
    "3": "3: the merit order of offers",
}
_UNITS = {"wh": "Wh", "kwh": "kWh", "mwh": "MWh", "w": "W", "kw": "kW", "mw": "MW"}
_RUNS = {
    "": "Those that are lacking and can be due",
    "EA": "EA, the ex-ante run",
    "EP2": "EP2, the ex-post run",
    "both": "Both",
}
# Each hint starts with the flag, since that is what a reader's message asks for.
READING = (
    _option("profile", "Profile", "--profile. If blank, the one with the file's header. Or none."),
    _option("table", "Table", "--table, such as payments. Blank for meter data in any shape."),
    _option("unit", "Unit", "--unit, for a meter's own file.", **_UNITS),
    _option(
        "day_first",
        "Dates such as 03/04",
        "--day-first or --month-first",
        true="Day first",
        false="Month first",
    ),
    _option("decimal", "Decimal mark", "--decimal", point="Point", comma="Comma"),
    _option("stamp", "A reading's time is its", "--stamp", start="Start", end="End"),
    _option(
        "readings",
        "Each reading is",
        "--readings",
        interval="The use in its interval",
        register="A running total (register)",
    ),
    _option("timezone", "Time zone", "--timezone, such as Asia/Singapore."),
    _option(
        "column",
        "Columns",
        "--column, one on each line: a name or a number, such as kWh, time=Start or unused=3.",
        "textarea",
    ),
    _option(
        "export_word",
        "Words that mark an export",
        "--export-word, one on each line.",
        "textarea",
    ),
    _option("meter_id", "Meter", "--meter-id, for a file that does not name its meter."),
    _option("encoding", "Code page", "--encoding, such as cp1252."),
    _option("skip_days", "Days to leave out", "--skip-day, such as 3 Mar 2025.", "days"),
    _option(
        "split_hours", "Halve hourly readings", "--split-hours marks them as estimates.", "checkbox"
    ),
    _option(
        "negative_is_export", "Negative readings are exports", "--negative-is-export", "checkbox"
    ),
    _option("estimate_gaps", "Fill gaps with estimates", "--estimate-gaps", "checkbox"),
)

ACTIONS = {
    "upload": Action(
        "Upload files",
        "You will see what they would change, and the money, before anything is taken in.",
        [Field("files", "Files", kind="file")],
    ),
    "run": Action("Run now", "Take in the inbox, and do all that is due.", []),
    "withdraw": Action(
        "Withdraw",
        "Take a file back. If a published figure rests on it, this opens an incident.",
        [Field("file", "File", kind="stored file"), _REASON],
    ),
    "estimate": Action(
        "Estimate",
        f"Let estimates stand for missing metering, until actual values come. {_SECOND}",
        [_DAYS, _REASON],
    ),
    "provisionalise": Action(
        "Provisionalise", "Hold prices that are not yet final.", [_DAY, _PERIODS, _REASON]
    ),
    "rerun": Action(
        "Rerun",
        f"Work the prices out again. {_SECOND}",
        [
            _DAYS,
            _PERIODS,
            Field(
                "files", "Corrected files", "Only if an input was wrong.", "file", required=False
            ),
            _REASON,
        ],
    ),
    "confirm": Action(
        "Confirm",
        f"Keep provisional prices as they are. {_SECOND}",
        [_DAYS, _PERIODS, _REASON],
    ),
    "msp-failure": Action(
        "Administer prices",
        f"Give administered prices to a day that has none. {_SECOND}",
        [
            _DAY,
            Field("option", "Option", choices=_METHODS),
            Field("previous_day", "Previous day", "Option 3 needs none.", "date", required=False),
            Field("run", "Run", required=False, choices=_RUNS, step=CHECK_EX_ANTE),
            _REASON,
        ],
    ),
    "restored": Action(
        "Restore prices",
        f"Reprice an administered day on its real prices. {_SECOND}",
        [_DAY, _REASON],
    ),
    "collapse": Action(
        "Settle a collapse",
        f"Settle a system collapse on metered quantities. {_SECOND}",
        [
            Field("start", "Black start began", "Local time, such as 30 Oct 2010 04:10.", "time"),
            Field("end", "It ended", kind="time"),
            Field(
                "system_operator",
                "System operator",
                "The one that declared it, such as EirGrid or SONI.",
                required=False,
            ),
            Field(
                "price",
                "Price",
                "For periods in which no unit has an offer.",
                "price",
                required=False,
            ),
            _REASON,
        ],
    ),
    "resettle": Action(
        "Resettle",
        f"Settle final days again on today's data and rules. {_SECOND}",
        [_DAYS, _REASON],
    ),
    "set-aside": Action(
        "Set aside",
        "Take items off the list of needs. One comes back if its money or files change.",
        [Field("keys", "Items", "Their keys, with spaces between.", "needs"), _REASON],
    ),
    "write-off": Action(
        "Write off",
        f"Give up overdue debts. Their creditors then bear them for good. {_SECOND}",
        [Field("invoices", "Invoices", "Their numbers, with spaces between.", "invoices"), _REASON],
        with_payments=["operator"],
    ),
    "close": Action(
        "Close a month",
        "Fix a month's books. It cannot be opened again.",
        [
            Field(
                "month",
                "Month",
                "It must have ended. Any open month before it is closed with it.",
                "month",
            )
        ],
        with_payments=["operator", "participant"],
    ),
    "repair": Action("Repair", "Make each lost or damaged table of the record again.", []),
    "propose": Action(
        "Propose settings",
        f"Put changed settings, suites, rules or profiles in force. {_SECOND}",
        [_REASON],
    ),
}


def days_in(text: str) -> list[str]:
    return text.replace(",", " ").split()

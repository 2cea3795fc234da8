"""What an operator can start from the console. Each calls what its command does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gridsettle.settings import MARKETS

BUS = "bus:"


@dataclass(frozen=True)
class Field:
    """One input of a form. `kind` is its HTML type. `choices` are values, with their words."""

    name: str
    label: str
    hint: str = ""
    kind: str = "text"
    required: bool = True
    choices: Mapping[str, str] = field(default_factory=dict)
    markets: Sequence[str] = MARKETS


@dataclass(frozen=True)
class Action:
    title: str
    about: str
    fields: Sequence[Field]
    markets: Sequence[str] = MARKETS


def _option(name: str, label: str, hint: str = "", **choices: str) -> Field:
    return Field(
        name, label, hint, required=False, choices=choices and {"": "As the file says", **choices}
    )


_REASON = Field("reason", "Reason", "It goes on the record.", "textarea")
_DAY = Field("day", "Trading day", kind="date")
_DAYS = Field(
    "days", "Trading days", "Such as 2025-03-03..2025-03-04, or several with spaces between."
)
_PERIODS = Field(
    "periods", "Periods", "Such as 23-48. Leave it blank for all that apply.", required=False
)
_SECOND = "Nothing is published until a second user has read its report and approved it."
_METHODS = {
    "2": "2: the previous day, with interconnectors at zero",
    "1": "1: the previous day, as it was",
    "3": "3: the merit order of offers",
}
_RUNS = {
    "": "Those that are lacking and can be due",
    "EA": "EA, the ex-ante run",
    "EP2": "EP2, the ex-post run",
    "both": "Both",
}
READING = (
    _option("day_first", "Dates such as 03/04", true="Day first", false="Month first"),
    _option("decimal", "Decimal mark", point="Point", comma="Comma"),
    _option("stamp", "A reading's time is its", start="Start", end="End"),
    _option("unit", "Unit", wh="Wh", kwh="kWh", mwh="MWh", w="W", kw="kW", mw="MW"),
    _option("timezone", "Time zone", "Such as Asia/Singapore."),
    _option("column", "Column of readings"),
    _option("meter_id", "Meter"),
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
        [Field("file", "File", "Its name, or the number of its journal entry."), _REASON],
    ),
    "provisionalise": Action(
        "Provisionalise", "Hold prices that are not yet final.", [_DAY, _PERIODS, _REASON], ["nems"]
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
        ["nems"],
    ),
    "confirm": Action(
        "Confirm",
        f"Keep provisional prices as they are. {_SECOND}",
        [_DAYS, _PERIODS, _REASON],
        ["nems"],
    ),
    "msp-failure": Action(
        "Administer prices",
        f"Give administered prices to a day that has none. {_SECOND}",
        [
            _DAY,
            Field("option", "Option", choices=_METHODS),
            Field("previous_day", "Previous day", "Option 3 needs none.", "date", required=False),
            Field("run", "Run", required=False, choices=_RUNS, markets=["sem"]),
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
            Field("start", "Black start began", "Local time, such as 2010-10-30T04:10."),
            Field("end", "It ended"),
            Field(
                "system_operator",
                "System operator",
                "The one that declared it, such as EirGrid or SONI.",
                required=False,
            ),
            Field("price", "Price", "For periods in which no unit has an offer.", required=False),
            _REASON,
        ],
        ["sem"],
    ),
    "resettle": Action(
        "Resettle",
        f"Settle final days again on today's data and rules. {_SECOND}",
        [_DAYS, _REASON],
    ),
    "set-aside": Action(
        "Set aside",
        "Take items off the list of needs. One comes back if its money or files change.",
        [Field("keys", "Items", "Their keys, with spaces between."), _REASON],
    ),
    "repair": Action("Repair", "Make each lost or damaged table of the record again.", []),
    "propose": Action(
        "Propose settings", f"Put changed settings, suites or rules in force. {_SECOND}", [_REASON]
    ),
}


def days_in(text: str) -> list[str]:
    return text.replace(",", " ").split()

"""Commands for checking a bill."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridsettle.cli.options import HERE, InWorkspace, Json, SaveProfile, UseProfile
from gridsettle.cli.output import say, show_frame, show_json, show_table, warn, warn_each
from gridsettle.cli.reading_flags import Flags, given, offering, read_options, reading_flags
from gridsettle.cli.running import command, open_workspace
from gridsettle.formatting import day_name, first_few, money

if TYPE_CHECKING:
    from gridsettle.billing.bill import Bill
    from gridsettle.billing.reconciling.comparison import Comparison

DIFFERENCES_LISTED = 20


def _show_bill(made: "Bill") -> None:
    warn_each(first_few(made.understood, 12), "dim")
    warn_each(made.warnings)
    shown = ("mwh", "wholesale" if made.tariff else "usep", "total", "fixed_total", "saving")
    names = [name for name in shown if name in made.titles]
    months = {f"{row['month']:%b %Y}": row for row in made.months.to_dicts()}
    rows = [
        [month, *(made.text(row, name) for name in names)]
        for month, row in (months | {"All": made.totals}).items()
    ]
    titles = [made.titles[name] for name in names]
    show_table(["Month", *titles], rows, titles)
    if made.lines is not None:
        say("\nThe whole bill:", "bold")
        plans = ["Wholesale plan", "Fixed plan"][: made.lines.width - 1]
        totals = ("Total", *made.lines.drop("name").sum().row(0))
        items = [[name, *map(money, costs)] for name, *costs in (*made.lines.rows(), totals)]
        show_table(["Item", *plans], items, plans)
    say(f"\nThe {'electricity at wholesale' if made.tariff else 'total'} is made of:", "bold")
    for name in made.price_parts:
        say(f"  {made.titles[name]:<12}{made.text(made.totals, name):>14}")
    say("\nThe dearest half-hours:", "bold")
    for row in made.dearest.head(5).to_dicts():
        say(
            f"  {day_name(row['trading_date'])} {row['starts']}  "
            f"{money(row['cost'])} for {row['kwh'].normalize():f} kWh at {money(row['price'])} a MWh"
        )
    say(f"\n{made.verdict}", "bold")


@reading_flags
@command
def bill(
    meter: Annotated[
        list[Path],
        typer.Option(metavar="FILE", help="Meter data, as a portal or spreadsheet has it."),
    ],
    prices: Annotated[
        list[Path],
        typer.Option(metavar="FILE...", help="EMC's WEP files, or a folder or ZIP of them."),
    ],
    more: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE", help="More meter or price files. Each is known by its content."
        ),
    ] = None,
    fixed_rate: Annotated[
        str | None,
        typer.Option(
            metavar="RATE",
            help="A retail plan to compare, before tax: 0.28/kWh, 28c/kWh or 280/MWh.",
        ),
    ] = None,
    tariff: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Network charges, losses, GST and the export rate, in TOML."
        ),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="The page to write, or its folder.")
    ] = Path("bill.html"),
    profile: UseProfile = None,
    save_profile: SaveProfile = None,
    options: Flags = None,
    as_json: Json = False,
) -> None:
    """A consumer's wholesale bill, from its meter data and published prices."""
    from gridsettle.billing.bill import make_bill, write_bill
    from gridsettle.billing.tariff import EXAMPLE
    from gridsettle.operations.profile_use import choices_for

    choices = choices_for(None, meter, read_options(options), profile, save_profile)
    words = [word for path in meter for word in given(meter=path)]
    words += [word for path in (*prices, *(more or [])) for word in given(prices=path)]
    words += given(fixed_rate=fixed_rate, tariff=tariff, out=out != Path("bill.html") and out)
    with offering("bill", *words, *given(save_profile=save_profile)):
        made = make_bill(meter, [*prices, *(more or [])], fixed_rate, choices.options, tariff)
    warn_each([*choices.notes, *choices.keep()])
    page = write_bill(made, out)
    if as_json:
        tables = {"months": made.months, "dearest": made.dearest, "lines": made.lines}
        listed = {name: rows.to_dicts() for name, rows in tables.items() if rows is not None}
        rest = {"unread": made.unread, "page": page, "warnings": made.warnings}
        show_json(ok=True, **made.totals, **listed, **rest)
        warn_each(made.understood, "dim")
        return
    _show_bill(made)
    say(f"Wrote {page}.")
    if fixed_rate and not tariff:
        say(f"There is a tariff to copy in {EXAMPLE}.")


def _show_differences(found: "Comparison") -> None:
    """Every row for a program, as CSV. For a person, the sums by charge and cause, and the largest."""
    if not sys.stdout.isatty() or found.rows.height <= DIFFERENCES_LISTED:
        show_frame(found.rows, as_json=False)
        return
    for column in ("account", "charge", "cause"):
        if len(sums := found.summed_by(column)) > (column == "account"):
            rows = [[name, f"{number:,}", money(net)] for name, number, net in sums]
            titles = ["Amounts", "Ours less theirs"]
            show_table([column.capitalize(), *titles], rows[:DIFFERENCES_LISTED], titles)
            say()
    show_frame(found.rows.head(DIFFERENCES_LISTED), as_json=False)
    say(f"They are the largest of {found.rows.height:,}. Pipe the command to get all.")


@reading_flags
@command
def reconcile(
    file: Annotated[Path, typer.Argument(help="Their statement, as it came: CSV, Excel or ZIP.")],
    account: Annotated[str | None, typer.Option(help="Whose it is, if it does not say.")] = None,
    run: Annotated[
        str | None,
        typer.Option(help="Such as preliminary. By default, the one it names, or the latest."),
    ] = None,
    flip_signs: Annotated[
        bool, typer.Option("--flip-signs", help="It shows what you pay as positive.")
    ] = False,
    label: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL=CHARGE",
            help="What one of their labels is: a charge or subtotal of ours, several with + between, "
            "extra for a charge that we do not have, or unused. It may be repeated.",
        ),
    ] = None,
    profile: UseProfile = None,
    save_profile: SaveProfile = None,
    workspace: InWorkspace = HERE,
    options: Flags = None,
    as_json: Json = False,
) -> None:
    """Set someone else's statement against ours, and draft a notice of disagreement.

    Here the roles of --column are date=, period=, account=, charge=, amount=, debit=, credit=,
    side=, quantity=, rate= and unused=.
    """
    from gridsettle.billing.reconcile import Asked, reconcile
    from gridsettle.readers.statements.choices import StatementChoices, parse_labels

    labels = parse_labels(label or [])
    choices = StatementChoices(account=account, flip_signs=flip_signs, labels=labels)
    asked = Asked(choices, read_options(options), run, profile, save_profile)
    done, notice = reconcile(open_workspace(workspace), file, asked)
    found = done.found
    if as_json:
        show_json(
            ok=True,
            compared=found.compared,
            unchecked=found.unchecked.height,
            net=found.net,
            differences=found.rows.to_dicts(),
            notice=notice,
            warnings=done.warnings,
        )
        return
    if found.rows.height:
        _show_differences(found)
    warn_each(first_few(done.warnings, 15))
    warn(found.verdict + f" The draft notice is {notice}." * bool(notice), "bold")

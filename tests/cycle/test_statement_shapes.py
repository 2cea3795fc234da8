"""Statements as their senders write them. `DUE` has the right amounts."""

import json
import random
import shlex
import shutil
from datetime import date
from decimal import Decimal

import openpyxl
import polars as pl
import pytest
from typer.testing import CliRunner

import gridsettle
from gridsettle import GridsettleError
from gridsettle.billing.reconcile import reconcile_lines
from gridsettle.billing.reconciling.own_side import OwnSide
from gridsettle.cli import app
from gridsettle.readers.statements.choices import StatementChoices
from support.desk import Desk
from support.files import ROOT
from support.own_statements import DAY, DUE, GERMAN, NEXT_DAY, daily, retailer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = ROOT.parent / "shared" / "cases" / "workspaces" / "statement_shapes"
RIGHT = {code: -amount for code, amount in DUE.items()}
SUBTOTALS = {"NESC": -48_000, "UPLIFT": -1440, "FEES": -240, "NFSC": -48}
LABELS = {"Strom": "LESD", "Umlagen": "UPLIFT", "Entgelte": "FEES", "Regelung": "FSD"}


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    return retailer(tmp_path_factory.mktemp("retailer")).root


@pytest.fixture
def root(settled, tmp_path):
    return shutil.copytree(settled, tmp_path / "my workspace")


@pytest.fixture
def theirs(tmp_path):
    def write(text):
        (path := tmp_path / "their statement.csv").write_text(text)
        return path

    return write


@pytest.fixture
def ask(cli, root):
    def run(path, *flags, status=0):
        return json.loads(
            cli("reconcile", path, "-w", root, "--json", *flags, status=status).stdout
        )

    return run


def traced(found):
    return [(row["charge"], row["difference"], row["cause"]) for row in found["differences"]]


def follow(cli, refusal, *more, **filled):
    """Run a refusal's one command, with its capitals filled in."""
    (remedy,) = refusal["remedies"]
    command = remedy["command"]
    for capitals, value in filled.items():
        command = command.replace(capitals, value)
    return json.loads(cli(*shlex.split(command)[1:], "--json", *more).stdout)


def wide(**amounts):
    return f"date,{','.join(amounts)}\n{DAY},{','.join(map(str, amounts.values()))}\n"


TITLED = f"""Date,Description,Amount (SGD)
{DAY},Load Energy Settlement Debit,"(48,000.00)"
{DAY},Hourly energy uplift debit (HEUD),-480
{DAY},MEUD - monthly energy uplift debit,-960
{DAY},Market operator\u2019s fee,-144
{DAY},system operator's fee,-96
{DAY},Regulation settlement debit,-48
Total,,-49728
"""
BY_PERIOD = "date,period,LESD,UPLIFT,FEES,FSD,Total\n" + "".join(
    f"{DAY},{period},-1000,-30,-5,-1,-1036\n" for period in range(1, 49)
)


@pytest.mark.parametrize(
    ("text", "compared"),
    [
        (daily(**SUBTOTALS), 4),
        (wide(**RIGHT), 6),
        (wide(**RIGHT, GESC="", Total=-49_728), 6),
        (daily(**RIGHT, **SUBTOTALS, Total=-49_728), 6),
        (daily(HEUD=-480, **SUBTOTALS), 5),
        (daily(Total=-49_728), 1),
        (daily(**RIGHT).replace("\n", ",\n"), 6),
        (TITLED, 6),
        (BY_PERIOD, 4 * 48),
        (f"{BY_PERIOD}{DAY},,-48000,-1440,-240,-48,-49728\n", 4 * 48),
        (daily(header="date,charge,debit,credit", **{c: f"{a}," for c, a in DUE.items()}), 6),
        (daily(header="date,charge,amount,DR/CR", **{c: f"{a},DR" for c, a in DUE.items()}), 6),
    ],
    ids=range(12),
)
def test_a_correct_statement_agrees_in_any_shape(ask, theirs, root, text, compared):
    found = ask(theirs(text))
    assert (found["compared"], found["differences"], found["notice"]) == (compared, [], None)
    assert not (root / "reconciliations").exists()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (daily(**SUBTOTALS | {"UPLIFT": -1450}), [("UPLIFT", "10.00", "not known")]),
        (daily(**RIGHT | {"HEUD": -490}, UPLIFT=-1450), [("HEUD", "10.00", "not known")]),
        (daily(**RIGHT, UPLIFT=-1445), [("UPLIFT", "5.00", "subtotal")]),
        (daily(**RIGHT, Total=-49_828), [("TOTAL", "100.00", "subtotal")]),
        (wide(**RIGHT | {"FSD": ""}, Total=-49_680), [("FSD", "-48.00", "only in ours")]),
        (wide(**RIGHT | {"FSD": 48}), [("FSD", "-96.00", "sign")]),
        (daily(**RIGHT, RSD=-7), [("RSD", None, "not computed")]),
    ],
    ids=range(7),
)
def test_a_wrong_amount_is_counted_once(ask, theirs, text, expected):
    assert traced(ask(theirs(text))) == expected


def test_a_day_with_no_run_is_a_row_and_no_claim(cli, theirs, root):
    path = theirs(f"{daily(**RIGHT)}{NEXT_DAY},LESD,-999999.00\n")
    with pytest.warns(UserWarning, match="no run here: 1 amount of 2 Jul 2021"):
        rows = gridsettle.reconcile(root, path)
    assert rows["trading_date", "theirs", "ours", "difference", "cause"].rows() == [
        (date(2021, 7, 2), Decimal("-999999.00"), None, None, "no run")
    ]
    said = cli("reconcile", path, "-w", root)
    assert "6 of 7 amounts agree. 1 could not be checked, of -999,999.00 net." in said.stderr
    assert "-999999.00" in said.stdout
    assert not (root / "reconciliations").exists()


def test_differences_that_cancel_out_ask_for_no_money(ask, theirs, root):
    found = ask(theirs(daily(**RIGHT | {"HEUD": -485, "MEUD": -955})))
    notice = (root / found["notice"]).read_text()
    assert (found["net"], len(found["differences"])) == ("0.00", 2)
    assert "we ask for no money" in notice
    assert "SGD" not in notice


def test_one_refusal_has_the_command_that_reads_a_strange_statement(cli, ask, theirs, root):
    refusal = ask(theirs(GERMAN), status=1)
    assert "1 Jul 2021  RET  Strom     LESD    -48,010.00" in refusal["error"]
    assert not (root / "reconciliations").exists()
    assert traced(follow(cli, refusal)) == [("LESD", "10.00", "not known")]


@pytest.mark.parametrize(
    "text",
    [
        daily(**DUE),
        daily("07/01/2021", **RIGHT),
        daily(header="Día,Concepto,Importe", **RIGHT),
        daily(header="日期,项目,金额", 电费=48_000, 其他=1440, 费用=240, 调频=48),
        daily(Peak=-30_000, Offpeak=-18_000, UPLIFT=-1440, **{"it's $(fees)=": -240, "-x": -48}),
        daily(header="date,charge,debit,credit", **{c: f"{a}," for c, a in RIGHT.items()}),
        daily(header="date,charge,total,amount", **{c: f"{2 * a},{a}" for c, a in RIGHT.items()}),
        daily(**RIGHT).partition("\n")[2],
        wide(Energy=48_000, Uplifts=1440, Admin=240, Reg=48),
        BY_PERIOD.replace("date,period,LESD", "Fecha,HH,Energía"),
    ],
    ids=range(10),
)
def test_following_the_refusal_of_a_correct_statement_finds_no_difference(cli, ask, theirs, text):
    found = follow(cli, ask(theirs(text), status=1))
    assert found["compared"] >= 4
    assert found["differences"] == []


def test_an_unknown_label_is_a_question_that_only_the_user_can_answer(cli, ask, theirs):
    refusal = ask(theirs(daily(**RIGHT, Levy=-3000, Total=-52_728)), status=1)
    assert 'Only you can say what is meant by "Levy"' in refusal["error"]
    assert traced(follow(cli, refusal, CHARGE="extra")) == [("Levy", "3000.00", "only in theirs")]
    left_out = follow(cli, refusal, CHARGE="unused")
    assert left_out["differences"] == []
    assert 'Left out, as --label asks: "Levy" (-3,000.00).' in left_out["warnings"]


def test_a_saved_profile_is_found_by_the_header(cli, ask, theirs, root):
    follow(cli, ask(theirs(GERMAN), "--save-profile", "stadtwerk", status=1))
    path = theirs(GERMAN.replace("48.010", "48.020"))
    with pytest.warns(UserWarning, match="Read with the profile stadtwerk"):
        assert gridsettle.reconcile(root, path)["difference"].to_list() == [20]
    assert "Nothing was compared" in ask(path, "--profile", "none", status=1)["error"]
    new_label = ask(theirs(GERMAN.replace("Regelung", "Regel")), status=1)
    assert traced(follow(cli, new_label)) == [("LESD", "10.00", "not known")]


def test_python_takes_the_same_choices(theirs, root):
    with pytest.raises(GridsettleError, match="likeliest reading") as refused:
        gridsettle.reconcile(root, theirs(GERMAN))
    assert "--label Strom=LESD" in refused.value.remedies[0].command
    column = ["date=Tag", "charge=Position", "debit=Soll", "credit=Haben"]
    rows = gridsettle.reconcile(root, theirs(GERMAN), column=column, day_first=True, labels=LABELS)
    assert rows["charge", "difference"].rows() == [("LESD", 10)]


@pytest.mark.parametrize(
    ("text", "flags", "said"),
    [
        (daily(**RIGHT), ["--label", "LESD=POWER"], "not a charge here"),
        (daily(**RIGHT), ["--label", "LESD"], "write LABEL=CHARGE"),
        (daily(**RIGHT), ["--column", "debit=Owed"], "names none of its columns"),
        (daily(**RIGHT), ["--column", "amount"], "as ROLE=COLUMN"),
        (daily(A=-1, UPLIFT=-1), ["--label", "A=LESD+HEUD"], "neither includes the other"),
        (daily(**RIGHT | {"FSD": ""}), [], "line 7: amount is blank"),
        (daily(header="date,charge,amount,currency", LESD="-1,USD"), [], "is not SGD"),
        (f"date,period,LESD\n{DAY},49,-1\n", [], "period 49 does not exist"),
        ("charge,amount\nLESD,-48000\n", [], "needs a column of days"),
        (daily(header="date,charge,debit,credit", LESD="#N/A,0"), [], "debit is not a number"),
    ],
    ids=range(10),
)
def test_bad_input_is_refused_in_plain_words(ask, theirs, text, flags, said):
    assert said in ask(theirs(text), *flags, status=1)["error"]


def test_a_flag_that_does_nothing_is_named(ask, theirs):
    assert ask(theirs(daily(**RIGHT)), "--label", "Fee=FEES", "--unit", "kWh")["warnings"] == [
        "These are for meter data, and did nothing: --unit.",
        'their statement.csv: No line has the label "Fee".',
    ]


def test_a_workbook_with_a_cover_and_a_summary_agrees(ask, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Statement for July"])
    book.active.append(["Questions to the settlement desk"])
    for name, amounts in {"Summary": SUBTOTALS, "Detail": RIGHT}.items():
        sheet = book.create_sheet(name)
        for row in (["Date", *amounts], [date(2021, 7, 1), *amounts.values()]):
            sheet.append(row)
    book.save(path := tmp_path / "theirs.xlsx")
    found = ask(path)
    assert (found["compared"], found["differences"]) == (6, [])
    assert "Left out theirs.xlsx/Sheet" in found["warnings"][0]


def test_all_our_own_files_agree_even_after_a_later_run(root, tmp_path):
    desk = Desk.at(root)
    desk.ingest(withdrawals=[{"trading_date": DAY, "period": 1, "account": "RET", "weq_mwh": 11}])
    desk.publish("final", DAY)
    gridsettle.statement(root, "RET", month="2021-07", out=root / "statements")
    files = [path for kind in ("csv", "xlsx") for path in root.glob(f"statements/**/RET*.{kind}")]
    assert len(files) == 6
    for path in files:
        assert gridsettle.reconcile(root, path).is_empty(), path
    preliminary = root / "statements" / DAY / "preliminary" / "RET.csv"
    # One more MWh, at 100 + 0.1 + 1 + 2 + 0.3 + 0.2.
    later = gridsettle.reconcile(root, preliminary, run="final")
    assert later["difference"].sum() == Decimal("-103.60")


def test_several_accounts_and_days(cli, theirs, tmp_path):
    root = retailer(tmp_path, (DAY, NEXT_DAY, "2021-07-03"), RET=10, SHOP=5).root
    halves = {code: amount // 2 for code, amount in RIGHT.items()}
    path = theirs(daily(**halves) + daily("2021-07-03", **halves, Total=-49_728).partition("\n")[2])
    refusal = json.loads(cli("reconcile", path, "-w", root, "--json", status=1).stdout)
    assert "--account SHOP" in refusal["remedies"][0]["command"]
    found = follow(cli, refusal)
    assert (found["compared"], found["differences"]) == (12, [])
    assert found["warnings"] == ["Their file has no line for 2 Jul 2021, and we have."]

    lines = pl.DataFrame(
        {"trading_date": date(2021, 7, 1), "account": ["RET", "SHOP", "ELSE"], "charge": "Total"}
    ).with_columns(amount=pl.Series([-49_728, -24_865, -3]).cast(pl.Decimal(19, 2)))
    own = OwnSide(Desk.at(root).workspace, None)
    rows = reconcile_lines(own, "a file", lines, StatementChoices()).found.rows
    assert rows["account", "difference"].rows() == [("ELSE", None), ("SHOP", 1)]


@pytest.mark.skipif(not CASES.exists(), reason="../shared is not here")
def test_the_shared_cases(tmp_path):
    desk = Desk(tmp_path, role="participant")
    for name in ("accounts", "withdrawals", "market_prices"):
        desk.ingest_file(CASES / f"{name}.csv")
    desk.advance("2021-07-12")
    found = {
        name: gridsettle.reconcile(desk.root, CASES / f"{name}.csv", account="RET")["theirs"]
        for name in ("subtotals", "wide", "extra_day")
    }
    assert [amounts.to_list() for amounts in found.values()] == [[], [], [-999_999]]
    assert not (desk.root / "reconciliations").exists()


@pytest.mark.long
@pytest.mark.parametrize("seed", range(60))
def test_following_any_refusal_gives_the_net_that_was_planted(cli, theirs, root, seed):
    choose = random.Random(seed).choice
    groups = [["LESD"], *choose([[["HEUD", "MEUD"]], [["HEUD"], ["MEUD"]]]), ["FSD"]]
    groups += choose([[["EMCF", "PSOF"]], [["EMCF"], ["PSOF"]]])
    names = [choose(["+".join(group), f"Posten {'abcdef'[n]}"]) for n, group in enumerate(groups)]
    owed = [Decimal(sum(DUE[code] for code in group)) for group in groups]
    owed[choose(range(len(owed)))] += (planted := Decimal(choose(["0", "0.01", "-2.50", "4"])))
    day, sign = choose([DAY, "01/07/2021", "07/01/2021", "1 Jul 2021"]), choose([1, -1])
    head = choose([("date", "charge", "amount"), ("Jour", "Poste", "Montant")])
    lines = list(zip(names, owed, strict=True))
    rows = choose(
        [
            [head, *((day, name, sign * amount) for name, amount in lines)],
            [(*head[:2], "Dû", "Avoir"), *((day, name, amount, "0.00") for name, amount in lines)],
            [(head[0], "Réf", *names), (day, "F-1", *(sign * amount for amount in owed))],
        ]
    )
    path = theirs("".join(";".join(map(str, row)) + "\n" for row in rows))
    said = CliRunner().invoke(app, ["reconcile", str(path), "-w", str(root), "--json"])
    found = json.loads(said.stdout)
    found = found if found["ok"] else follow(cli, found)
    assert (Decimal(found["net"]), len(found["differences"])) == (planted, bool(planted))

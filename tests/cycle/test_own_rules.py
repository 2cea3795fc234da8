import json
import re
from decimal import Decimal

import pytest

import gridsettle
from support.files import ROOT
from support.markets import MONDAY, TUESDAY, row, small_market

GUIDE = (ROOT / "docs/changing-rules.md").read_text()
LEVY = re.search(r"```sql\n(.*?)```", GUIDE, re.DOTALL)[1]
LEVIED = "select trading_date::text, sum(amount) from charges where charge = 'LEVY' and account = 'RET' group by all"


def leaves(node):
    return (
        [leaf for child in node["children"] for leaf in leaves(child)]
        if node["children"]
        else [node]
    )


@pytest.mark.long
def test_the_guide_to_adding_a_levy_can_be_followed(desk, cli, tmp_path, monkeypatch):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    for day in (MONDAY, TUESDAY):
        desk.settle(day=day)
    entries = desk.workspace.journal.last_seq()
    monkeypatch.chdir(desk.root)
    (desk.root / "levy.sql").write_text(LEVY)
    study, adopt, explain = (
        line.split() for line in re.findall(r"^(?:gridsettle|cp) .*", GUIDE, re.MULTILINE)[:3]
    )

    gains = {
        line["account"]: line["change"]
        for line in json.loads(cli(*study[1:], "--json").stdout)["rows"]
    }
    # 48 periods of 99 MWh at 0.25, on the one day from which it applies.
    assert (gains["RET"], gains["operator:levy"], gains["GEN"]) == ("-1188.00", "1188.00", "0.00")
    assert "data:image/svg" in (desk.root / "studies/rules-1.html").read_text()
    assert desk.workspace.journal.last_seq() == entries

    (desk.root / adopt[2] / adopt[1]).write_text(LEVY)
    desk.settle("final")
    assert "LEVY = " in (desk.publish("final", TUESDAY) / "RET.html").read_text()
    assert desk.sql(LEVIED) == [(TUESDAY, -1188)]
    # The run keeps its rule, whatever becomes of the file.
    (desk.root / "rules/levy.sql").unlink()
    shown = cli(*explain[1:]).stdout
    assert "cents(-0.25 × 99.00)" in shown
    assert "withdrawals.csv, line 50" in shown


@pytest.mark.long
def test_a_rule_can_be_replaced_from_a_date_and_old_runs_keep_the_old_one(desk):
    desk.ingest(**small_market(MONDAY, TUESDAY))
    desk.settle(day=TUESDAY)
    text = (ROOT / "sql/nems/charges/psof.sql").read_text().replace("-pso_fee *", "-2 * pso_fee *")
    (desk.root / "rules/psof.sql").write_text(f"-- from: {TUESDAY}\n{text}")
    desk.settle()
    desk.settle("final", TUESDAY)
    figures = [
        gridsettle.explain(desk.root, "GEN", day, 1, "PSOF", run=run)
        for day, run in ((MONDAY, None), (TUESDAY, "preliminary"), (TUESDAY, "final"))
    ]
    assert [(figure["value"], figure["rule_file"][:5]) for figure in figures] == [
        (-20, "nems/"),
        (-20, "nems/"),
        (-40, "rules"),
    ]


def test_a_setting_can_be_studied(desk, cli):
    desk.ingest(**small_market())
    desk.ingest(withdrawals=[row(1, account="RET", wcq_mwh=89)])
    desk.settle()
    # Ten more MWh bear MEUC of 1.00 and fees of 0.50.
    assert (
        ",-15.00"
        in cli("study", "rules", "--set", "rules.wcq_from=2030-01-01", "-w", desk.root).stdout
    )


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"a": LEVY.replace("from weq", "form weq")}, "syntax error"),
        ({"a": LEVY.replace("0.25 * weq_mwh", "weq_mwh / 4")}, "floating-point"),
        ({"a": LEVY.replace("from weq", "from weq, charges")}, "cycle"),
        ({"a": LEVY, "b": LEVY}, "more than one version"),
        (
            {"a": LEVY, "b": "-- until: 2021-01-01\n" + re.sub("-- from.*\n", "", LEVY)},
            "no version for 1 Jan 2021",
        ),
        ({"a": LEVY.replace("from weq", "from weq, read_csv('market.toml')")}, "read_csv"),
        ({"a": LEVY.replace("from weq", "from weq, 'market.toml'")}, "no table or rule"),
        (
            {"a": LEVY.replace("from weq", "from weq where trading_date < current_date")},
            "same result every time",
        ),
        ({"a": LEVY + "; copy weq to 'out.csv'"}, "single query"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_rule_is_refused_by_name_before_anything_runs(desk, cli, files, cause):
    for name, text in files.items():
        (desk.root / f"rules/{name}.sql").write_text(text)
    refusal = cli("run", "-w", desk.root, status=1).stderr
    assert cause in refusal
    assert "rules/a.sql" in refusal
    assert desk.workspace.journal.last_seq() == 0


@pytest.mark.parametrize(
    "query",
    [
        "select distinct trading_date, period, account, cents(-weq_mwh) as amount from (select * from weq)",
        "select trading_date, period, account, cents(divide(-sum(weq_mwh) over (), 48)) as amount from weq",
    ],
    ids=["of an untraced shape", "across periods"],
)
def test_an_unusual_rule_is_still_explained_down_to_its_source(desk, query):
    (desk.root / "rules/a.sql").write_text(re.sub(r"-- from.*\n|select[^$]*", "", LEVY) + query)
    desk.ingest(**small_market())
    desk.settle()
    figure = gridsettle.explain(desk.root, "RET", MONDAY, 2, "levy")
    assert figure["value"] == Decimal(-99)
    assert {leaf["file"] for leaf in leaves(figure) if "as_above" not in leaf} == {
        "withdrawals.csv"
    }


def test_explain_names_the_file_that_last_gave_each_value(desk, cli):
    desk.ingest(**small_market())
    desk.ingest(late=[row(9, facility="UNIT", ieq_mwh="100.5")])
    desk.settle()
    found = leaves(gridsettle.explain(desk.root, "GEN", MONDAY, 9, "GESC"))
    assert [(leaf["value"], leaf["file"], leaf["line"]) for leaf in found] == [
        (99, "facility_prices.csv", 10),
        (Decimal("100.5"), "late.csv", 2),
    ]
    assert gridsettle.explain(desk.root, "operator:meuc", MONDAY, 9, "MEUD")["value"] == 99
    assert gridsettle.explain(desk.root, "RET", MONDAY, 9, "HEUC")["value"] == Decimal("0.50")
    for arguments, message in [
        (("NOBODY", MONDAY, 1, "GESC"), "has no charges"),
        (("GEN", TUESDAY, 1, "GESC"), "no settlement run"),
        (("GEN", MONDAY, 49, "GESC"), "does not exist"),
        (("GEN", MONDAY, 1, "NOPE"), "whose charges are"),
    ]:
        assert message in cli("explain", *arguments, "-w", desk.root, status=1).stderr


@pytest.mark.long
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("period, account,", "period, 'NOBODY' as account,", "LEVY is charged to NOBODY"),
        ("-0.25 * weq_mwh", "nullif(weq_mwh, 99)", "rules/a.sql: .* no amount"),
        ("from weq", "from weq, range(2)", "rules/a.sql: .* more than one row"),
        ("from weq", "from weq using sample 10 rows", "rules/a.sql: .* same result"),
    ],
)
def test_a_charge_that_could_not_be_billed_is_refused_by_name(desk, cli, tmp_path, old, new, cause):
    desk.ingest(**small_market(TUESDAY))
    desk.settle(day=TUESDAY)
    (tmp_path / "a.sql").write_text(LEVY.replace(old, new))
    refusal = cli("study", "rules", tmp_path / "a.sql", "-w", desk.root, status=1).stderr
    assert re.search(cause.replace("rules/", "proposed/"), refusal)

import re
from decimal import Decimal

import polars as pl

from gridsettle.reports.addressees import file_stems
from gridsettle.reports.csv_text import as_text, unguarded
from gridsettle.reports.pages import money_column
from support.files import read_rows
from support.markets import row, small_market


def words(page):
    body = page.read_text().partition("<main>")[2]
    return " ".join(re.sub("<[^>]+>", " ", body).split())


def test_a_statement_gives_the_net_amount_the_due_date_and_its_journal_hash(desk):
    desk.now = "2021-07-13"
    desk.ingest(**small_market())
    folder = desk.publish()
    [(entry_hash,)] = desk.sql("select hash from journal where step = 'preliminary'")
    page = words(folder / "RET.html")
    assert "payable by you SGD 482,328.00" in page
    assert "Payment due 26 Jul 2021" in page
    assert entry_hash in page
    assert "payable to you SGD 472,800.00" in words(folder / "GEN.html")
    rows = read_rows(folder / "RET.csv")
    assert sum(Decimal(line["amount"]) for line in rows) == Decimal("-482328.00")
    assert {(line["account"], line["journal_hash"]) for line in rows} == {("RET", entry_hash)}
    assert not re.search(r"https?:|<script|<link", (folder / "RET.html").read_text())


def test_a_final_statement_shows_what_changed_and_leaves_the_preliminary_alone(desk):
    desk.ingest(**small_market())
    preliminary = desk.publish() / "RET.html"
    before = preliminary.read_bytes()
    [(published,)] = desk.sql("select max(seq) from journal")
    desk.ingest(withdrawals=[row(2, account="RET", weq_mwh=100)])
    folder = desk.publish("final")

    # One more MWh costs 100 + 1 + 0.30 + 0.20, and HEUC of -1.00 hands the 100 back.
    changes = {
        line["charge"]: line["change"]
        for line in read_rows(folder / "RET.csv")
        if line["change"] != "0.00"
    }
    assert changes == {
        "LESD": "-100.00",
        "HEUD": "100.00",
        "MEUD": "-1.00",
        "EMCF": "-0.30",
        "PSOF": "-0.20",
    }
    assert "Net change -1.50" in words(folder / "RET.html")
    assert "Nothing changed." in words(folder / "GEN.html")
    assert preliminary.read_bytes() == before
    query = "select run_type, sum(amount) from charges where account = 'RET' group by all"
    assert desk.sql(query) == [("final", Decimal("-482329.50"))]
    assert desk.sql(query, at=published) == [("preliminary", Decimal("-482328.00"))]


def test_a_users_text_stays_text(desk):
    name = "=1+1/../<script>"
    tables = small_market()
    for line in [tables["accounts"][1], *tables["withdrawals"]]:
        line["account"] = name
    desk.ingest(**tables)
    folder = desk.publish()
    [table] = folder.glob("1-1-script.*.csv")
    assert {line["account"] for line in read_rows(table)} == {f"'{name}"}
    for page in (table.with_suffix(".html"), folder / "index.html"):
        assert "&lt;script&gt;" in page.read_text()
        assert "<script>" not in page.read_text()


def test_statement_files_are_distinct_on_any_file_system():
    stems = file_stems(["ret", "RET", "index", "CON", "a b", "a-b", "..", "新加坡"])
    assert len({stem.lower() for stem in stems.values()} - {"index", "con", ".."}) == 8
    assert stems["a-b"] == "a-b"


def test_guarded_text_is_given_back_as_it_was():
    names = pl.DataFrame({"account": ["=1+1", "'=1+1", "''@x", "'plain", "plain"]})
    guarded = as_text(names, for_people=True)
    assert guarded["account"].to_list() == ["'=1+1", "''=1+1", "'''@x", "'plain", "plain"]
    assert unguarded(guarded).equals(names)


def test_a_column_of_money_has_its_commas_whatever_the_size_and_sign():
    printed = ["0.00", "-999.99", "1,000.00", "-100,000.50", "999,999.99", "-12,345,678,901.23"]
    amounts = pl.Series([Decimal(own.replace(",", "")) for own in printed], dtype=pl.Decimal(19, 2))
    assert money_column(amounts).to_list() == printed


def test_a_rate_loses_its_last_zeros_down_to_two_places():
    rates = pl.Series([Decimal(own) for own in ("100", "-0.5", "1.2305", "0.000001")] + [None])
    text = as_text(pl.DataFrame({"rate": rates.cast(pl.Decimal(19, 6))}))
    assert text["rate"].to_list() == ["100.00", "-0.50", "1.2305", "0.000001", None]

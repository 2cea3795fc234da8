"""A form that cannot be done comes back as it was typed, and says what its sender needs to know."""

import pytest

import gridsettle
from gridsettle.console.actions import ACTIONS, Field
from gridsettle.console.price_charts import headline_chart
from gridsettle.console.typed_values import plain_value
from gridsettle.errors import GridsettleError
from gridsettle.ledger.signatures import signing_as
from gridsettle.markets.sem.collapse import declare_collapse
from gridsettle.schedule.calendar import parse_day
from support import islanding, sem
from support.desk import Desk
from support.files import write_rows
from support.forms import BROWSER, Form, send, settled, words
from support.markets import MONDAY, TUESDAY, row
from support.money import switch_on
from support.people import console_of, log_in, open_incident, passphrase

pytestmark = pytest.mark.xdist_group("people")

REASON = 'Two lines,\r\nwith <b>"marks"</b> & é'


@pytest.fixture
def client(desk):
    with console_of(desk.root, acting=True) as client:
        log_in(client, "olga")
        yield client


def with_operator(desk):
    gridsettle.add_user(desk.root, "olga", roles="operator", passphrase=passphrase("olga"))
    return console_of(desk.root, acting=True)


@pytest.mark.parametrize(
    ("kind", "typed", "meant"),
    [
        ("date", "2 Dec 2026", "2026-12-02"),
        ("days", "2 december 2026, Dec 4, 2026 and 2026-12-06", "2026-12-02 2026-12-04 2026-12-06"),
        ("days", "30 Nov 2026 to 2 Dec 2026", "2026-11-30..2026-12-02"),
        ("days", "3-9 Mar 2025", "2025-03-03..2025-03-09"),
        ("days", "2025-03-03..2025-03-04 2025-03-09", "2025-03-03..2025-03-04 2025-03-09"),
        ("days", "2025-03-03 9 Mar 2025", "2025-03-03 2025-03-09"),
        ("price", "45,50", "45.50"),
        ("price", "€1,045.5", "1045.50"),
        ("time", "30 Oct 2010 4:10", "2010-10-30T04:10"),
        ("days", "02/12/2026", None),
        ("days", "31 Feb 2026", None),
        ("days", "2026-12-02..2126-12-03", None),
        ("days", ",", None),
        ("price", "1,234", None),
        ("price", "45.505", None),
        ("price", "NaN", None),
        ("time", "2010-10-30", None),
    ],
)
def test_a_value_is_read_as_people_write_it_and_never_guessed(desk, kind, typed, meant):
    field = Field("any", "Any", kind=kind)
    if meant:
        assert plain_value(desk.workspace, field, typed) == meant
    else:
        with pytest.raises(GridsettleError):
            plain_value(desk.workspace, field, typed)


@pytest.mark.parametrize("market", ["nems", "sem"])
def test_every_bad_value_of_every_form_comes_back_marked(tmp_path, market):
    desk = Desk(tmp_path / "empty", market=market)
    switch_on(desk, "2021-07-01")
    with with_operator(desk) as client:
        log_in(client, "olga")
        before = desk.workspace.journal.last_seq()
        timetable = desk.workspace.timetable
        for name, action in ACTIONS.items():
            fields = [f for f in action.fields_in(timetable) if f.kind != "file"]
            if not timetable.has_act(name) or not fields:
                continue
            free = [
                f.name for f in fields if f.kind in ("text", "textarea", "needs") and not f.choices
            ]
            typed = {f.name: "x" * 10_001 if f.name in free else "4,5x <i>" for f in fields}
            form = Form(page := send(client, f"/act/{name}", **typed), f"/act/{name}")
            assert (page.status_code, form.at_fault) == (400, list(typed)), name
            assert form.values.items() >= typed.items()
        assert desk.workspace.journal.last_seq() == before


@pytest.mark.long
def test_a_flows_refusal_gives_the_form_again_with_its_files(desk, client, server):
    page = send(client, "/act/confirm", days="5 Jul 2021", reason=REASON)
    form = Form(page, "/act/confirm")
    assert (form.at_fault, form.values["reason"]) == (["days"], REASON)
    assert "Finished" not in words(page)
    page = send(client, "/act/confirm", page, days="6 Jul 2021", periods="7")
    assert Form(page, "/act/confirm").at_fault == ["periods"]

    files = {"prices.csv": f"trading_date,period,usep\n{TUESDAY},1,101\n"}
    page = send(client, "/act/rerun", files=files, days=MONDAY, reason=REASON)
    assert "Use prices.csv, already sent" in words(page)
    assert "INC-2 is open" in words(send(client, "/act/rerun", page, days=TUESDAY))
    assert list(desk.workspace.journal.done(["open-incident"])[-1].sources) == ["prices.csv"]
    assert not list((desk.root / "inbox").rglob("*.csv"))

    # Someone else decides it while the page is open.
    review, decision = client.get("/incidents/INC-2"), {"passphrase": passphrase("olga")}
    with gridsettle.signed_in(desk.root, "abe", passphrase("abe")):
        gridsettle.approve(desk.root, "INC-2")
    said = words(
        send(client, "/incidents/INC-2", review, **decision, decision="reject", reason="Odd")
    )
    assert "already approved" in said
    assert "Your reason was not recorded: Odd" in said


@pytest.mark.long
def test_a_collapse_takes_a_decimal_comma(tmp_path, server):
    desk = Desk(tmp_path / "sem", market="sem")
    desk.ingest(units=sem.UNITS, **sem.schedule("2010-10-04"), **sem.metering("2010-10-04"))
    with with_operator(desk) as client:
        log_in(client, "olga")
        typed = {"start": "4 Oct 2010 09:10", "end": "4 Oct 2010 08:00", "price": "45,50"}
        page = send(client, "/act/collapse", **typed, reason="Dark")
        assert Form(page, "/act/collapse").at_fault == ["end"]
        assert "is open" in words(send(client, "/act/collapse", page, end="2010-10-04 10:00"))
    assert (
        "the price is 45.50." in desk.workspace.journal.done(["open-incident"])[0].details.story[-1]
    )


def dispute_page(desk, client):
    log_in(client, "delta")
    seq = desk.workspace.journal.find(f"preliminary:{MONDAY}").seq
    page = client.get(f"/entries/{seq}/explain?account=DELTA&charge=LESD")
    return f"/entries/{seq}/dispute", page


def test_a_refused_dispute_or_answer_keeps_its_words(desk, client):
    action, page = dispute_page(desk, client)
    form = Form(page := send(client, action, page, reason="x" * 2001), action)
    assert (form.at_fault, form.values["reason"]) == (["reason"], "x" * 2001)
    assert send(client, action, page, reason="Too much").url.path == "/disputes"
    assert Form(send(client, action, page, reason=REASON), action).values["reason"] == REASON

    log_in(client, "olga")
    action = f"/disputes/{desk.workspace.journal.last_seq()}/answer"
    form = Form(page := send(client, action, answer="y" * 2001), action)
    assert (form.at_fault, form.values["answer"]) == (["answer"], "y" * 2001)
    send(client, action, page, answer="It is right")
    assert "not recorded: Later words" in words(send(client, action, page, answer="Later words"))


def sign_in_again(client, page, name):
    assert page.status_code == 401
    page = send(client, "/login", page, name=name, passphrase="a slip")
    return send(client, "/login", page, name=name, passphrase=passphrase(name))


def test_a_form_outlives_its_login_and_signing_in_does_not_send_it(desk, client):
    page, logins = client.get("/act/rerun"), client.app.state.logins
    logins.by_token.clear()
    files = {"large.csv": "0" * 3_000_000}
    page = send(client, "/act/rerun", page, files, days=TUESDAY, reason=REASON)
    assert len(page.text) < 50_000
    assert not logins.by_token
    form = Form(sign_in_again(client, page, "olga"), "/act/rerun")
    assert (form.values["days"], form.values["reason"]) == (TUESDAY, REASON)
    assert form.at_fault == ["files"]
    assert not client.app.state.jobs.by_ticket
    assert not list((desk.root / "inbox").rglob("*.csv"))
    assert "reason" not in Form(client.get("/act/rerun"), "/act/rerun").values


def test_so_do_a_decision_a_dispute_and_an_answer_but_never_a_passphrase(desk, client, keys):
    def resumed(name, action, page, **typed):
        client.app.state.logins.by_token.clear()
        page = send(client, action, page, **typed)
        assert "words" not in Form(page, "/login").values["kept"]
        return sign_in_again(client, page, name)

    with signing_as(keys["olga"]):
        action = f"/incidents/{open_incident(desk)}"
    typed = {"reason": REASON, "decision": "reject", "passphrase": passphrase("olga")}
    assert (
        Form(resumed("olga", action, client.get(action), **typed), action).values["reason"]
        == REASON
    )

    action, page = dispute_page(desk, client)
    assert "Too much" in words(
        send(client, action, resumed("delta", action, page, reason="Too much"))
    )

    log_in(client, "olga")
    action = f"/disputes/{desk.workspace.journal.last_seq()}/answer"
    page = resumed("olga", action, client.get("/disputes"), answer=REASON)
    assert Form(page, action).values["answer"] == REASON


def test_a_form_of_an_earlier_login_is_shown_again_and_not_done(client):
    page = client.get("/act/confirm")
    log_in(client, "olga")
    page = send(client, "/act/confirm", page, days=TUESDAY, reason=REASON)
    assert Form(page, "/act/confirm").values["reason"] == REASON
    assert "nothing was done" in words(page)
    assert not client.app.state.jobs.by_ticket


def test_without_a_login_a_foreign_form_is_refused_and_a_huge_one_is_not_kept(client):
    client.cookies.clear()
    foreign = BROWSER | {"Sec-Fetch-Site": "cross-site"}
    assert client.post("/act/confirm", data={"reason": "x"}, headers=foreign).status_code == 403
    for files in (None, {"files": ("a.csv", "1")}):
        huge = {"reason": "x" * 300_000}
        page = settled(client, client.post("/act/rerun", data=huge, files=files, headers=BROWSER))
        assert "too long to keep" in words(page)
        assert "kept" not in Form(page, "/login").values


def test_withdraw_and_files_tell_two_versions_apart(desk, client):
    name = "meter_reads_for_the_whole_of_the_western_region_{}.csv"
    for kwh, version in enumerate(("v1", "v2"), start=27_000):
        path = write_rows(desk.root.parent / name.format(version), [row(1, meter="DENIM", kwh=kwh)])
        seq = desk.ingest_file(path).entry
    assert all(name.format(version) in words(client.get("/files")) for version in ("v1", "v2"))
    page = client.get(f"/act/withdraw?file={seq}")
    assert Form(page, "/act/withdraw").values["file"] == str(seq)
    chosen = page.text.partition("<output>")[2].partition("</output>")[0]
    assert chosen.startswith(f"{name.format('v2')}: entry {seq}")
    assert chosen.endswith("1 row of meter_reads, 5 Jul 2021")


def test_rerun_lists_the_buses_before_any_day_is_typed_and_after_a_slip(tmp_path):
    islanding.provisional(desk := Desk(tmp_path / "islanded"))
    with with_operator(desk) as client:
        log_in(client, "olga")
        page = client.get("/act/rerun")
        assert "Provisional now: 5 Jul 2021" in words(page)
        _, second = Form(page, "/act/rerun").choices["bus:X"]
        page = send(client, "/act/rerun", page, days="Monday", reason="Out", **{"bus:X": second})
        assert Form(page, "/act/rerun").values["bus:X"] == second


def test_whoever_cannot_approve_is_told_why_and_who_can(desk, client, keys):
    with gridsettle.signed_in(desk.root, "ada", passphrase("ada")):
        gridsettle.add_user(desk.root, "otto", roles="operator", passphrase=passphrase("otto"))
    with gridsettle.signed_in(desk.root, "otto", passphrase("otto")):
        page = f"/incidents/{open_incident(desk)}"
    for name, why in (("otto", "cannot approve their own"), ("aud", "needs the role approver")):
        log_in(client, name)
        assert why in (said := words(client.get(page)))
        assert "It can be approved by olga, abe, ana." in said


def test_a_rerun_warns_of_a_file_that_corrects_nothing_and_an_unmoved_usep_is_not_revised(tmp_path):
    islanding.provisional(desk := Desk(tmp_path / "islanded"))
    files = desk.files(loads=[row(30, bus="B", load_mw=200)])
    opened = islanding.rerun(desk, files=files)
    assert "loads.csv corrects nothing" in opened.warnings[0]
    desk.approve(opened.incident)
    # X's own price fell from 4,500.00. USEP was 100.00, and still is.
    chart = str(headline_chart(desk.workspace, parse_day(MONDAY)))
    assert "USEP" in chart
    assert "Revised" not in chart


def test_usep_is_marked_revised_in_just_the_periods_in_which_it_moved(tmp_path):
    islanding.provisional(desk := Desk(tmp_path / "islanded"))
    opened = islanding.rerun(desk, files=desk.files(loads=[row(30, bus="B", load_mw=600)]))
    assert "corrects nothing" not in str(opened.warnings)
    desk.approve(opened.incident)
    traces = headline_chart(desk.workspace, parse_day(MONDAY))["data"]
    assert [trace["x"] for trace in traces if trace["name"] == "Revised"] == [[30]]


def test_a_collapse_of_days_draws_a_warning_and_one_of_hours_none(tmp_path):
    desk = Desk(tmp_path / "sem", market="sem")
    desk.ingest(units=sem.UNITS, **sem.schedule("2010-10-04"), **sem.metering("2010-10-04"))
    long, short = (
        declare_collapse(desk.workspace, "2010-10-04T09:00", end, "Dark")
        for end in ("2010-10-27T11:00", "2010-10-04T11:00")
    )
    assert "lasts 23 days and 2 hours" in long.warnings[0]
    assert not short.warnings

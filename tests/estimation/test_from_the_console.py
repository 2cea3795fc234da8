"""Estimating from the console and from Python, with a real Prefect server."""

from itertools import pairwise

import pytest

import gridsettle
from support.estimates import DAY, FINAL, at_deadline, lacking_a_meter, stage
from support.forms import send, words
from support.history import History
from support.pages import crawl
from support.people import console_of, log_in
from support.staff import Staff

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("server")]


def test_today_leads_to_the_form_and_every_page_of_the_estimate_opens(desk):
    lacking_a_meter(desk)
    staff = Staff(desk)
    staff.run()
    with console_of(desk.root, acting=True) as client:
        log_in(client, "solo")
        today = client.get("/")
        assert "SGD 3,840.00" in words(today)
        assert f"/act/estimate?days={DAY}" in today.text
        form = client.get(f"/act/estimate?days={DAY}")
        assert "INC-1" in words(send(client, "/act/estimate", form, reason="It is silent"))
        staff.approve("abe", "INC-1")
        assert stage(desk) == "final"
        pages = crawl(client, skip=r"period=(?!1\b)|/stored|/rules/|/act/|charge=(?!LESD)")
        assert {path: p.status_code for path, p in pages.items() if p.status_code != 200} == {}
        assert any(
            "estimated by like_days" in p.text for path, p in pages.items() if "explain" in path
        )


def test_estimating_is_its_own_task_before_the_run(desk, server):
    lacking_a_meter(desk)
    assert gridsettle.estimate(desk.root, DAY, reason="Silent") == "INC-1"
    at_deadline(desk)
    gridsettle.run(desk.root, as_of=FINAL)
    history = History(server, desk)
    for flow, tasks in (
        ("estimate", ["estimate gaps", "record estimates"]),
        ("preliminary run", ["estimate gaps", "publish estimates", "validate inputs"]),
    ):
        names = [f"{task} 12 Jul 2021" for task in tasks]
        assert set(pairwise(names)) <= history.edges(history.flow(flow))
    assert desk.sql("select distinct state from incidents") == [("lapsed",)]

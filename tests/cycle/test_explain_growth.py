"""The work of `explain` grows no faster than the market, and a tree can be opened a branch at a time."""

import cProfile
import html
import pstats
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import gridsettle
from gridsettle.audit.explain import explain
from gridsettle.people.holdings import Holdings
from support.desk import Desk
from support.markets import MONDAY
from support.people import console_of, log_in, passphrase
from support.reserve import market_of

pytestmark = pytest.mark.xdist_group("explain growth")


def settled(folder, facilities):
    desk = Desk(folder)
    desk.ingest(**market_of(facilities))
    assert desk.settle().result == "done"
    return desk


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    desk = settled(tmp_path_factory.mktemp("reserve"), 40)
    gridsettle.add_user(desk.root, "ada", roles="admin", passphrase=passphrase("ada"))
    with gridsettle.signed_in(desk.root, "ada", passphrase("ada")):
        own = {"participant": "GEN1 Co", "passphrase": passphrase("gen")}
        gridsettle.add_user(desk.root, "gen", roles="participant", **own)
    return desk


def run_in(desk):
    return desk.workspace.journal.find(f"preliminary:{MONDAY}")


def figure_of(desk, code, *, own=False):
    figure = explain(desk.workspace, "GEN1", run_in(desk).trading_date, 30, code)
    holdings = Holdings.in_run(desk.workspace, run_in(desk), ["GEN1"])
    return holdings.disclosed(figure) if own else figure


def address(desk, code):
    return f"/entries/{run_in(desk).seq}/explain?account=GEN1&period=30&charge={code}"


def branches(page):
    return [html.unescape(link) for link in re.findall(r'data-branch href="(.*?)"', page.text)]


def tree_on(page):
    return re.search(r'<ul class="tree">.*</ul>', page.text, re.DOTALL)[0]


def every_node(node):
    yield node
    for child in node["children"]:
        yield from every_node(child)


@pytest.mark.long
def test_ten_times_the_units_take_less_than_ten_times_the_calls(market, tmp_path):
    def calls(desk, code, own):
        with cProfile.Profile() as profile:
            figure_of(desk, code, own=own).as_dict()
        return pstats.Stats(profile).total_calls

    large = settled(tmp_path, 400)
    for asked in (("RSD", False), ("RSD", True), ("runway_shares", False), ("TOTAL", False)):
        assert calls(large, *asked) < 10 * calls(market, *asked), asked


def test_a_figure_is_made_once_however_many_sums_it_is_in(market):
    waiting, made, uses = [figure_of(market, "RSD")], set(), 0
    while waiting:
        parts = waiting.pop().parts()
        waiting += set(parts) - made
        made.update(parts)
        uses += len(parts)
    assert len(made) < 20 * 40 < uses


@pytest.mark.parametrize("own", [False, True])
def test_each_branch_is_what_the_whole_tree_has_there(market, own):
    code = "GESC" if own else "RSD"
    whole, fresh = figure_of(market, code, own=own), figure_of(market, code, own=own)
    nodes = list(every_node(whole.branch([], 10_000)))
    assert len(nodes) > 8
    # The deepest come first, so nothing above them has been worked out for them.
    for node in nodes[::-1]:
        alone = fresh.branch(node["path"], 0)
        for name in ("name", "of", "value", "working", "file", "line"):
            assert alone.get(name) == node.get(name)


def test_a_page_opens_part_of_a_large_tree_and_its_branches_lead_to_the_files(market):
    with console_of(market.root) as client:
        log_in(client, "ada")
        page = client.get(address(market, "RSD") + "&everything=1")
        assert tree_on(page).count("<li>") < 100
        closed = [link for link in branches(page) if "everything" not in link]
        assert "schedules.csv, line" in client.get(closed[-1]).text
        more = next(link for link in branches(page) if "everything" in link)
        assert more not in branches(client.get(more))
        for wrong, status in (("99", 404), ("0-0-0-0-0-0-0-0-0-0-0-0-0-0-0-0", 404), ("-1", 400)):
            assert client.get(f"{address(market, 'RSD')}&branch={wrong}").status_code == status


def test_no_path_takes_a_participant_further_than_its_own_tree(market):
    paths = {tuple(node["path"]) for node in every_node(figure_of(market, "RSD").branch([], 12))}
    own = figure_of(market, "RSD", own=True).branch([], 10_000)
    allowed = {tuple(node["path"]) for node in every_node(own)}
    with console_of(market.root) as client:
        log_in(client, "gen")
        for path in [*sorted(paths - allowed)[:4], *sorted(allowed)[:3]]:
            branch = "-".join(map(str, path))
            page = client.get(f"{address(market, 'RSD')}&everything=1&branch={branch}")
            assert page.status_code == (200 if path in allowed else 404)
            assert not re.search(r"UNIT\d*[02-9]\b|GEN[^1]|share_per_spf", page.text)
    assert paths - allowed


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_a_branch_opens_in_place_in_a_browser(market):
    with console_of(market.root) as client, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(start := f"{client.base_url}{address(market, 'RSD')}")
        page.get_by_label("Name").fill("ada")
        page.get_by_label("Passphrase").fill(passphrase("ada"))
        page.keyboard.press("Enter")
        page.wait_for_url(start)
        page.evaluate("document.querySelectorAll('details:has(> ul)').forEach(d => d.open = true)")
        lines = page.locator(".tree li").count()
        page.locator("details:has(> p > [data-branch]) > summary").first.click()
        expect(page.locator(".tree li")).not_to_have_count(lines, timeout=60_000)
        assert page.url == start

"""Two people, a real browser and a real Prefect server, with no terminal."""

import shutil
from decimal import Decimal

import pytest
from playwright.sync_api import expect, sync_playwright

import gridsettle
from gridsettle.server.local import LocalServer
from support.desk import Desk
from support.islanding import metering, provisional
from support.markets import MONDAY
from support.people import console_of, passphrase

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH"),
]

expect.set_options(timeout=60_000)


@pytest.fixture
def browsing(server):
    """Gives a function that signs a user in, in a window of their own."""
    with sync_playwright() as playwright:
        browser, faults = playwright.chromium.launch(executable_path=shutil.which("chromium")), []

        def window(client, name):
            page, home = browser.new_page(), str(client.base_url)
            page.on("pageerror", faults.append)
            page.on("request", lambda own: own.url.startswith(home) or faults.append(own.url))
            page.goto(home)
            page.get_by_label("Name").fill(name)
            page.get_by_label("Passphrase").fill(passphrase(name))
            page.keyboard.press("Enter")
            expect(page.get_by_role("heading", name="Today")).to_be_visible()
            return page

        yield window
    assert not faults


def test_an_islanding_goes_from_alert_to_final_prices(tmp_path, browsing):
    desk = Desk(tmp_path / "islanded")
    provisional(desk)
    desk.ingest(**metering(MONDAY))
    gridsettle.add_user(desk.root, "olga", roles="operator", passphrase=passphrase("olga"))
    with gridsettle.signed_in(desk.root, "olga", passphrase("olga")):
        gridsettle.add_user(desk.root, "abe", roles="approver", passphrase=passphrase("abe"))
    with console_of(desk.root, acting=True) as client:
        page = browsing(client, "olga")
        alert = page.get_by_role("listitem").filter(has_text="Prices are provisional: 5 Jul 2021")
        alert.get_by_role("link", name="Rerun").click()
        second = page.get_by_label("Bus for X").locator("option").nth(1).get_attribute("value")
        page.get_by_label("Bus for X").select_option(second)
        page.get_by_label("Reason").fill("S was out")
        form = page.locator("main form").evaluate("own => [...new FormData(own)]")
        page.get_by_role("button", name="Rerun").click()
        # The same form again, as a double click sends it.
        again = {name: value for name, value in form if name != "files"}
        assert page.request.post(f"{client.base_url}/act/rerun", form=again).ok
        page.get_by_role("link", name="Read its report").click(timeout=60_000)
        expect(page.get_by_role("button", name="Approve")).to_have_count(0)

        page = browsing(client, "abe")
        page.get_by_role("link", name="Review").click()
        # X drew 1 MWh in each of 26 periods, at 4,500.00 and not 100.00.
        expect(page.frame_locator("iframe").locator("body")).to_contain_text("114,400.00")
        page.get_by_label("Your passphrase").fill("a slip")
        page.get_by_role("button", name="Approve").click()
        page.wait_for_load_state()
        expect(page.locator(".fault")).to_be_in_viewport()
        page.get_by_label("Your passphrase").fill(passphrase("abe"))
        page.get_by_role("button", name="Approve").click()
        expect(page.get_by_text("INC-1 is approved.")).to_be_visible()
        page.reload()
        page.get_by_role("link", name="5 Jul 2021").first.click()
        expect(page.get_by_text("Prices final").first).to_be_visible()
        # X's own price moved, and USEP did not.
        expect(page.locator(".chart .legendtext", has_text="as first checked")).to_be_visible()
        expect(page.locator(".chart .legendtext", has_text="Revised")).to_have_count(0)
    assert desk.sql("select requested_by, decided_by from incidents") == [("olga", "abe")]
    assert desk.sql("select distinct mep from facility_prices") == [(Decimal(100),)]
    assert desk.sql("select distinct bus from alternate_buses") == [(second,)]
    gridsettle.verify(desk.root)


def test_prefects_menu_leads_only_to_pages_that_work_and_back(desk, browsing):
    with (
        LocalServer(desk.root / ".prefect", serving=desk.root) as server,
        console_of(desk.root, server.origin, server.auth_string) as client,
    ):
        server.wait_until_ready()
        page = browsing(client, "aud")
        page.get_by_role("link", name="Prefect").click()
        expect(page.get_by_role("link", name="Deployments")).to_be_visible()
        for name in ("Blocks", "Variables", "Concurrency"):
            item = page.locator("[data-sidebar=menu] a", has_text=name)
            expect(item).to_have_count(1)
            expect(item).to_be_hidden()
        page.get_by_role("link", name="Back to gridsettle").click()
        expect(page.get_by_role("heading", name="Today")).to_be_visible()


def test_a_wrong_file_is_seen_in_the_preview_and_cancelled_and_a_right_one_is_taken(desk, browsing):
    def upload(kwh):
        reads = f"trading_date,period,meter,kwh\n{MONDAY},2,DENIM,{kwh}\n".encode()
        page.get_by_role("link", name="Files").click()
        page.get_by_role("link", name="Upload files").click()
        file = {"name": "meter_reads.csv", "mimeType": "text/csv", "buffer": reads}
        page.get_by_label("Files").set_input_files(file)
        page.get_by_role("button", name="Show what would change").click()

    before = desk.workspace.journal.last_seq()
    with console_of(desk.root, acting=True) as client:
        page = browsing(client, "olga")
        upload(27_481_000)
        expect(page.get_by_text("times the")).to_be_visible()
        expect(page.get_by_role("row").filter(has_text="DELTA")).to_contain_text("-2,")
        page.get_by_text("Read the same files another way").click()
        page.get_by_label("Unit").select_option("wh")
        expect(page.get_by_role("button", name="Ingest")).to_be_disabled()
        page.get_by_role("button", name="Cancel").click()
        expect(page.get_by_text("nothing was taken in")).to_be_visible()
        assert desk.workspace.journal.last_seq() == before
        assert not list((desk.root / "inbox").rglob("*.csv"))

        upload(27_482)
        page.get_by_role("button", name="Ingest").click(timeout=60_000)
        expect(page.get_by_text("Finished.")).to_be_visible()
        page.get_by_role("link", name="Files").click()
        expect(page.get_by_role("row").nth(1)).to_contain_text("olga (signed)")
        page.get_by_role("button", name="File").click()
        expect(page.get_by_role("row").nth(1)).to_contain_text("accounts.csv")
    assert not list((desk.root / "inbox").rglob("*.csv"))


def test_a_strange_file_is_given_its_roles_and_its_profile_is_proposed(desk, tmp_path, browsing):
    rows = (f"{MONDAY};{n // 2:02}:{n % 2 * 30:02};0,{n % 7 + 1};0,{n % 4}" for n in range(8))
    (file := tmp_path / "zähler.csv").write_text("\n".join(["Tag;Zeit;Bezug;Abgabe", *rows]))
    with console_of(desk.root, acting=True) as client:
        page = browsing(client, "olga")
        page.goto(str(client.base_url.join("/act/upload")))
        page.get_by_label("Files", exact=True).set_input_files(file)
        page.get_by_role("button", name="Show what would change").click()
        expect(page.get_by_label("Zeit", exact=True)).to_have_value("time=Zeit")
        page.get_by_label("Bezug").select_option(label="Use")
        page.get_by_label("Abgabe").select_option(label="Exports")
        page.get_by_role("button", name="Show it again").click()
        # 0.1 to 0.7 and 0.1 again, and twice 0 to 0.3.
        expect(page.get_by_text("2.9 kWh and 1.2 kWh exported")).to_be_visible()
        page.get_by_label("Keep these choices as a profile named").fill("stadtwerke")
        page.get_by_role("button", name="Save the profile").click()
        page.get_by_role("link", name="Propose it").click()
        page.get_by_label("Reason").fill("A new sender")
        page.get_by_role("button", name="Propose settings").click()
        page.get_by_role("link", name="Read its report").click()
        expect(
            page.frame_locator("iframe").get_by_text("profiles/stadtwerke.toml").first
        ).to_be_visible()

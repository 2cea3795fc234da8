"""The page that sets a statement against a participant's own workspace."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import gridsettle
from gridsettle.server.access import secret_in
from support.own_statements import DUE, GERMAN, daily, retailer
from support.people import console_of, log_in, passphrase


@pytest.fixture(scope="module")
def settled(tmp_path_factory):
    return retailer(tmp_path_factory.mktemp("retailer")).root


@pytest.fixture
def root(settled, tmp_path):
    return shutil.copytree(settled, tmp_path / "mine")


def with_staff(root):
    gridsettle.add_user(root, "olga", roles="operator", passphrase=passphrase("olga"))
    with gridsettle.signed_in(root, "olga", passphrase("olga")):
        own = {"participant": "Me", "passphrase": passphrase("pat")}
        gridsettle.add_user(root, "pat", roles="participant", **own)


def send(client, text, **form):
    return client.post("/reconcile", data=form, files={"file": ("theirs.csv", text.encode())})


def test_a_console_with_no_users_compares_and_stores_nothing(root):
    text = daily(**{code: -amount for code, amount in DUE.items()}, **{"<b>Levy": -5})
    with console_of(root) as client:
        client.auth = ("any", secret_in(root / ".prefect"))
        assert 'href="/reconcile"' in client.get("/files").text
        asked = send(client, text).text
        assert "Only you can say what is meant by &#34;&lt;b&gt;Levy&#34;" in asked
        assert "<b>Levy" not in asked
        answer = {"label:<b>Levy": "extra"}
        assert "1 of 7 amounts differ, by 5.00 net." in send(client, text, **answer).text
        assert "SGD 5.00 more in our favour" in send(client, text, download="notice", **answer).text
        assert send(client, text, save_profile="acme", **answer).status_code == 403
        assert "not one of its choices" in send(client, text, profile="other.toml").text
        assert "Choose a statement" in client.post("/reconcile", data={"run": ""}).text
    assert not any((root / folder).exists() for folder in ("reconciliations", "profiles"))


def test_only_the_staff_of_a_participants_workspace_have_it(root, desk):
    with_staff(root)
    with console_of(root, acting=True) as client:
        log_in(client, "olga")
        assert send(client, GERMAN, save_profile="acme", token="stale").status_code == 403
        log_in(client, "pat")
        assert send(client, GERMAN).status_code == 404
    with console_of(desk.root) as client:
        log_in(client, "olga")
        assert client.get("/reconcile").status_code == 404


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
def test_a_strange_statement_goes_from_question_to_notice_in_a_browser(root, tmp_path):
    with_staff(root)
    (path := tmp_path / "juli.csv").write_text(GERMAN)
    with console_of(root, acting=True) as client, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.goto(str(client.base_url))
        page.get_by_label("Name").fill("olga")
        page.get_by_label("Passphrase").fill(passphrase("olga"))
        page.keyboard.press("Enter")
        page.get_by_role("link", name="Reconcile").click()
        page.get_by_label("Statement").set_input_files(path)
        page.get_by_role("button", name="Compare").click()
        expect(page.get_by_label("Umlagen")).to_have_value("UPLIFT", timeout=60_000)
        page.screenshot(path=tmp_path / "question.png", full_page=True)
        page.get_by_label("Keep these choices").fill("stadtwerk")
        page.get_by_role("button", name="Compare with these choices").click()
        verdict = "1 of 4 amounts differ, by 10.00 net."
        expect(page.get_by_role("status")).to_have_text(verdict, timeout=60_000)
        page.screenshot(path=tmp_path / "answer.png", full_page=True)
        with page.expect_download() as download:
            page.get_by_role("button", name="Download the draft notice").click()
        assert "SGD 10.00 more in our favour" in download.value.path().read_text()
    assert 'Umlagen = "UPLIFT"' in (root / "profiles" / "stadtwerk.toml").read_text()

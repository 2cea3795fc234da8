"""A real browser, `serve`, nginx with TLS and a mail server, all on loopback."""

import json
import os
import re
import shutil
import signal
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from support.desk import Desk
from support.files import ROOT
from support.mail import Receivers, free_port
from support.markets import MONDAY
from support.people import market_with_users, passphrase
from support.processes import COMMAND, environment, eventually

NGINX = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(
        not NGINX or not shutil.which("chromium"), reason="needs nginx and chromium"
    ),
]

expect.set_options(timeout=60_000)


@contextmanager
def nginx(folder, port, console):
    """The manual's example, with this test's ports and certificate."""
    example = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/outside.md").read_text(), re.S)[1]
    for old, new in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "settlement.example.org": "localhost",
        "/etc/ssl": str(folder),
        "http://127.0.0.1:8420": console,
    }.items():
        assert old in example
        example = example.replace(old, new)
    made = "-x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout settlement.key -out settlement.crt"
    subprocess.run(["openssl", "req", *made.split()], cwd=folder, check=True, capture_output=True)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    spare = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (settings := folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}\n"
        f"http {{ access_log off; {spare}\n{example} }}"
    )
    with subprocess.Popen([NGINX, "-e", "stderr", "-c", settings]) as proxy:
        try:
            eventually((folder / "nginx.pid").exists, 20)
            yield
        finally:
            proxy.terminate()


@contextmanager
def serving(root, public, notify):
    ports = ["--port", "0", "--prefect-port", "0"]
    command = [*COMMAND, "serve", "-w", root, *ports, "--public-url", public, "--json"]
    variables = environment(GRIDSETTLE_NOTIFY=notify)
    with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True) as serve:
        try:
            yield json.loads(serve.stdout.readline())["listening"]
        finally:
            serve.send_signal(signal.SIGINT)


def sign_in(page, name):
    page.get_by_label("Name").fill(name)
    page.get_by_label("Passphrase").fill(passphrase(name))
    page.keyboard.press("Enter")


def test_a_participant_follows_its_mail_and_disputes_and_an_auditor_sees_prefect(tmp_path):
    details = [{"participant": "Delta Retail", "email": "bills@example.org"}]
    root, _ = market_with_users(tmp_path, lambda desk: desk.ingest(participants=details))
    public, receivers, strays = f"https://localhost:{(port := free_port())}", Receivers(), []
    with (
        receivers.up(),
        serving(root, public, receivers.mail_address) as console,
        nginx(tmp_path, port, console),
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))

        def window():
            page = browser.new_page(ignore_https_errors=True)
            page.on("request", lambda own: own.url.startswith(public) or strays.append(own.url))
            return page

        mail = eventually(lambda: [m for m in receivers.mail if m["To"] == "bills@example.org"])[0]
        link = re.search(r"https://\S+/statement\S+", mail.get_content())[0]
        (page := window()).goto(link)
        sign_in(page, "delta")
        # 27.481 MWh at 100.00, in 48 periods.
        page.get_by_role("link", name="-131,908.80").first.click()
        assert [cookie["secure"] for cookie in page.context.cookies()] == [True]
        page.get_by_label("Periods").fill("3-4")
        page.get_by_label("Reason").fill("The meter was changed")
        scan = {"name": "scan.pdf", "mimeType": "application/pdf", "buffer": bytes(2 * 10**6)}
        page.get_by_label("Attachment").set_input_files(scan)
        page.get_by_role("button", name="Dispute it").click()
        expect(page.get_by_role("link", name="scan.pdf")).to_be_visible()
        # A link on another site's page, as in webmail, needs no second sign-in.
        page.goto(f"data:text/html,<a href='{link}'>Open</a>")
        page.get_by_role("link").click()
        expect(page.get_by_role("link", name="-131,908.80").first).to_be_visible()

        (page := window()).goto(public)
        sign_in(page, "aud")
        page.get_by_role("link", name="Prefect").click()
        expect(page.get_by_role("link", name="daily").first).to_be_visible()
        # A click can be lost while the page of runs is still loading, so follow the link's address.
        page.goto(public + page.get_by_role("link", name="Deployments").get_attribute("href"))
        expect(page.get_by_text("approve").first).to_be_visible()
    assert not strays
    [raised] = Desk.at(root).workspace.journal.done(["dispute"])
    assert (str(raised.details.day), str(raised.details.amount)) == (MONDAY, "-5496.20")

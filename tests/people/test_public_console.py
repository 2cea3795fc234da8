"""The console as other machines reach it. The tests' client stands where the proxy would."""

import socket
import time

import pytest

from gridsettle.console.outside import Outside
from gridsettle.errors import GridsettleError
from support.forms import BROWSER
from support.people import console_of, log_in, passphrase

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("people")]

PUBLIC = "https://settlement.example.org"


def behind(proxy=None):
    return Outside.checked("127.0.0.1", PUBLIC, proxy, has_users=True)


def tried(client, address, name, words):
    form = {"name": name, "passphrase": words}
    return client.post("/login", data=form, headers={"X-Forwarded-For": address}).status_code


@pytest.fixture
def clock(monkeypatch):
    now = [time.time()]
    monkeypatch.setattr(time, "time", lambda: now[0])
    return now


@pytest.mark.parametrize("host", ["settlement.example.org", "127.0.0.1:8420"])
def test_a_proxy_may_pass_the_host_on_or_rewrite_it(desk, host):
    form = {"name": "aud", "passphrase": passphrase("aud")}
    with console_of(desk.root, outside=behind()) as client:
        answer = client.post("/login", data=form, headers={"Host": host, "Origin": PUBLIC})
        assert (answer.status_code, "Secure" in answer.headers["set-cookie"]) == (303, True)
        cookie = {"Host": host, "Cookie": answer.headers["set-cookie"].partition(";")[0]}
        assert (
            client.get("/api/v1/charges?limit=1", headers=cookie).json()["next"].startswith(PUBLIC)
        )
        elsewhere = {"Host": host, "Origin": "https://example.com"}
        assert client.post("/login", data=form, headers=elsewhere).status_code == 403
        assert client.get("/login", headers={"Host": "example.com"}).status_code == 400


@pytest.mark.parametrize(
    ("host", "url", "proxy", "has_users", "said"),
    [
        ("0.0.0.0", None, None, False, "needs users"),
        ("127.0.0.1", PUBLIC, None, False, "needs users"),
        ("127.0.0.1", f"{PUBLIC}/market", None, True, "cannot have a path"),
        ("127.0.0.1", "settlement.example.org", None, True, "such as https://"),
        ("127.0.0.1", None, "192.0.2.1", True, "no effect"),
        ("everywhere", None, None, True, "takes an IP address"),
    ],
)
def test_an_unsafe_or_senseless_address_is_refused(host, url, proxy, has_users, said):
    with pytest.raises(GridsettleError, match=said):
        Outside.checked(host, url, proxy, has_users=has_users)


def test_a_script_with_an_old_passphrase_does_not_lock_its_user_out(desk, clock):
    script = {"auth": ("abe", "an old one"), "headers": {"X-Forwarded-For": "192.0.2.1"}}
    with console_of(desk.root, outside=behind()) as client:
        assert {client.get("/api/v1/prices", **script).status_code for _ in range(30)} <= {401, 429}
        assert tried(client, "192.0.2.2", "abe", passphrase("abe")) == 303


def test_early_tries_are_refused_alike_for_a_user_and_a_stranger(desk, clock):
    with console_of(desk.root, outside=behind()) as client:
        for name in ("abe", "nobody", "no one else"):
            seen = [tried(client, "192.0.2.1", name, f"guess {n}") for n in range(4)]
            assert seen == [401, 401, 401, 429], name
        assert tried(client, "192.0.2.1", "abe", passphrase("abe")) == 429
        clock[0] += 1
        assert tried(client, "192.0.2.1", "abe", passphrase("abe")) == 303
        sprayed = [tried(client, "192.0.2.3", f"name {n}", "spring") for n in range(21)]
        assert sprayed == [401] * 20 + [429]


def test_only_the_proxy_is_believed_about_who_is_asking(desk, clock):
    assert behind().client_of("127.0.0.1", "192.0.2.9, 192.0.2.1") == "192.0.2.1"
    with console_of(desk.root, outside=behind("192.0.2.200")) as client:
        seen = [tried(client, f"192.0.2.{n}", "abe", f"guess {n}") for n in range(4)]
    assert seen == [401, 401, 401, 429]


def test_a_login_ends_when_idle_and_after_half_a_day(desk, clock):
    def is_in_after(seconds):
        clock[0] += seconds
        return client.get("/disputes", headers=BROWSER | cookie).status_code == 200

    with console_of(desk.root) as client:
        cookie = {"Cookie": log_in(client, "aud").headers["set-cookie"].partition(";")[0]}
        assert is_in_after(3599)
        assert not is_in_after(3601)
        clock[0] -= 7200
        cookie = {"Cookie": log_in(client, "aud").headers["set-cookie"].partition(";")[0]}
        assert [is_in_after(3500) for _ in range(13)] == [True] * 12 + [False]


def test_a_large_body_is_refused_before_it_is_read(desk):
    def asked(path, *headers, body=b""):
        with socket.create_connection(("127.0.0.1", client.base_url.port)) as line:
            head = [f"POST {path} HTTP/1.1", "Host: 127.0.0.1", *headers, "", ""]
            line.sendall("\r\n".join(head).encode() + body)
            return int(line.recv(100).split()[1])

    form = "Content-Type: application/x-www-form-urlencoded"
    with console_of(desk.root, acting=True) as client:
        assert asked("/login", form, "Content-Length: 210000000") == 413
        unending = b"%x\r\n%s" % (10**6 + 1, b"a" * (10**6 + 1))
        assert asked("/login", form, "Transfer-Encoding: chunked", body=unending) == 413
        cookie = log_in(client, "delta").headers["set-cookie"].partition(";")[0]
        cookie = "Cookie: gridsettle-0=" + cookie.partition("=")[2]
        assert asked("/entries/1/dispute", form, cookie, "Content-Length: 6000001") == 413
        assert asked("/upload", form, cookie, "Content-Length: 1000001") == 413


def test_one_user_who_asks_too_fast_is_slowed_and_no_other(desk, monkeypatch):
    monkeypatch.setattr("gridsettle.console.queues.BURST", 2)
    monkeypatch.setattr("gridsettle.console.queues.EACH_SECOND", 0.01)
    with console_of(desk.root) as client:
        log_in(client, "delta")
        answers = [client.get("/api/v1/disputes") for _ in range(5)]
        assert (answers[0].status_code, answers[-1].status_code) == (200, 429)
        assert "Retry-After" in answers[-1].headers
        log_in(client, "coral")
        assert client.get("/api/v1/disputes").is_success

"""Sending the console's forms as a browser does, and reading the page that comes back."""

import html
import re
from html.parser import HTMLParser

BROWSER = {"Accept": "text/html", "Sec-Fetch-Site": "same-origin", "Sec-Fetch-Mode": "navigate"}


def words(page):
    return " ".join(
        html.unescape(re.sub(r"<style.*</style>|<[^>]+>", " ", page.text, flags=re.S)).split()
    )


class Form(HTMLParser):
    """The `values` that a page's form for `action` would send untouched, and its fields `at_fault`."""

    def __init__(self, page, action):
        super().__init__()
        self.action, self.values, self.at_fault, self.choices = action, {}, [], {}
        self._inside, self._open = False, None
        self.feed(page.text)

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        if tag == "form":
            self._inside = given.get("action") == self.action
        if not self._inside:
            return
        if "aria-invalid" in given:
            self.at_fault.append(given["name"])
        if tag in ("textarea", "select"):
            self._open = tag, given["name"]
        elif tag == "option":
            name = self._open[1]
            self.choices.setdefault(name, []).append(given["value"])
            if "selected" in given or name not in self.values:
                self.values[name] = given["value"]
        elif (
            tag == "input"
            and "name" in given
            and (given.get("type") not in ("checkbox", "file") or "checked" in given)
        ):
            self.values[given["name"]] = given.get("value", "")

    def handle_data(self, data):
        if self._open and self._open[0] == "textarea":
            self.values[self._open[1]] = data

    def handle_endtag(self, tag):
        self._open = None if tag in ("textarea", "select") else self._open
        self._inside &= tag != "form"


def settled(client, answer):
    """Follow an answer to its last page, once every job has ended."""
    for job in client.app.state.jobs.by_ticket.values():
        assert job.finished.wait(120)
    while answer.is_redirect:
        answer = client.get(answer.headers["location"], headers=BROWSER)
    return answer


def send(client, action, page=None, files=None, to=None, **values):
    """Fill in a page's form, by default that of `action` itself, and send it."""
    form = Form(page or client.get(action), action)
    sent = [("files", file) for file in (files or {}).items()] or None
    answer = client.post(to or action, data=form.values | values, files=sent, headers=BROWSER)
    return settled(client, answer)

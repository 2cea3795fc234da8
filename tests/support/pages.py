"""Reading all that the console gives someone."""

import html
import io
import re
import zipfile


def text_of(content):
    if content.startswith(b"PK"):
        inner = zipfile.ZipFile(io.BytesIO(content))
        return " ".join(name + text_of(inner.read(name)) for name in inner.namelist())
    return re.sub(r"<style>.*?</style>", "", content.decode(), flags=re.DOTALL)


def crawl(client, *more, skip=r"period=(?!1\b)"):
    """Each page that links lead to, and `more`. Periods differ only in the first."""
    waiting, pages = ["/", *more], {}
    while waiting:
        if (path := waiting.pop()) not in pages and not re.search(skip, path):
            pages[path] = page = client.get(path)
            if "html" in page.headers.get("content-type", ""):
                waiting += map(html.unescape, re.findall(r'href="(/[^"]*)"', page.text))
    return pages

"""From bytes to text."""

import codecs
import re

from gridsettle.errors import Doubt
from gridsettle.readers.limits import refuse

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = [
    "cp1250",
    "cp1251",
    "cp1252",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp874",
    "cp932",
    "gbk",
    "cp949",
    "cp950",
]
_SURE = 0.5

# Western European text has its accents a few at a time, among plain letters.
_WESTERN = "(?<![\x80-\uffff])[À-ÖØ-öø-ÿŠšŽžŒœ€£¥°µ±×–—\u2018\u2019“”\xa0]{1,2}(?![\x80-\uffff])"
_ACCENTS_ALONE = "(?<![A-Za-z])[À-ÖØ-öø-ÿ]{2}(?![A-Za-z])"


def _marked(content: bytes) -> str:
    if found := next((name for mark, name in _MARKS if content.startswith(mark)), None):
        return found
    even, odd = (
        content[start:400:2].count(0) / max(len(content[start:400:2]), 1) for start in (0, 1)
    )
    return "utf-16-le" if odd > 0.7 > even else "utf-16-be" if even > 0.7 > odd else "utf-8"


def code_pages_of(content: bytes) -> list[tuple[str, bool]]:
    """The code pages that a file could be in, likeliest first, and whether each is plainly right."""
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(re.split(rb"[,;\t\r\n]", content[:1_000_000]))
    unusual = b" ".join(cell for cell in cells if not cell.isascii())
    found = from_bytes(unusual, cp_isolation=_CODE_PAGES)
    return [(page.encoding, len(unusual) > 100 and page.coherence >= _SURE) for page in found]


def _code_page(content: bytes) -> str | None:
    """The one Windows code page that a file is plainly in."""
    text = content.decode("cp1252", "replace")
    if re.sub(_WESTERN, "", text).isascii() and not re.search(_ACCENTS_ALONE, text):
        return "cp1252"
    return next((name for name, is_sure in code_pages_of(content)[:1] if is_sure), None)


def decode(file: str, content: bytes, given: str | None) -> tuple[str, str, bool]:
    """The text, its encoding, and whether that had to be worked out."""
    encoding, guessed = _marked(content), False
    if given and encoding == "utf-8":
        encoding = given
    while True:
        try:
            text = content.decode(encoding)
            break
        except (LookupError, UnicodeError) as error:
            may_guess = encoding == "utf-8" and not given and b"\0" not in content
            if may_guess and (found := _code_page(content)):
                encoding, guessed = found, True
                continue
            line = len((content[: getattr(error, "start", 0)] + b".").splitlines())
            cause = f"the text is not {encoding.removesuffix('-sig').upper()}."
            raise refuse(
                file,
                f"{cause} Name its code page with --encoding, such as cp1252, or save it as CSV UTF-8.",
                line,
                Doubt("encoding") if may_guess else None,
            ) from None
    if "\0" in text:
        line = len((text[: text.index("\0")] + ".").splitlines())
        raise refuse(
            file, "there is a NUL byte, so this is not UTF-8 text. Save it as CSV UTF-8.", line
        )
    return text.removesuffix("\x1a"), encoding, guessed

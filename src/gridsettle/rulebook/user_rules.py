"""A user's own rule files, and checking them before they are used."""

import re
from collections.abc import Mapping
from datetime import date
from functools import partial
from itertools import accumulate
from pathlib import Path

from gridsettle.errors import RuleError
from gridsettle.installed import package_of
from gridsettle.market import Market
from gridsettle.rulebook import rule_limits
from gridsettle.rulebook.book import RuleBook, RuleSet, built_in, built_in_texts
from gridsettle.rulebook.compute import Span, compute, periods_frame
from gridsettle.rulebook.database import TOO_DEEP
from gridsettle.rulebook.rule import OWN_RULES
from gridsettle.settings import Settings

MOST_BRACKETS = 500
# A bracket that is outside any text or comment.
_BRACKET = re.compile(r"'[^']*'|--.*|([()\[\]{}])")

_checked: dict[tuple[object, ...], RuleBook] = {}


def _text_of(name: str, content: bytes) -> str:
    try:
        return content.decode("utf-8-sig").replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError:
        raise RuleError(f"{name}: the text is not UTF-8.") from None


def require_shallow(file: str, text: str) -> None:
    """DuckDB's parser takes minutes over thousands of brackets, and then runs out of depth anyway."""
    steps = (1 if mark in "([{" else -1 for mark in _BRACKET.findall(text) if mark)
    if max(accumulate(steps), default=0) > MOST_BRACKETS:
        raise RuleError(f"{file}: {TOO_DEEP}")


def rule_texts(files: Mapping[str, bytes]) -> dict[str, str]:
    """Those of a workspace's files that are its own rules."""
    names = (name for name in files if name.startswith(f"{OWN_RULES}/"))
    return {name: _text_of(name, files[name]) for name in names}


def texts_in(path: Path, prefix: str) -> dict[str, str]:
    """A rule file, or all those under a folder, by names that begin with `prefix`."""
    root, texts = path if path.is_dir() else path.parent, {}
    for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
        name = f"{prefix}/{file.relative_to(root).as_posix()}"
        if file == path or (file.suffix.lower() == ".sql" and not file.name.startswith(".")):
            texts[name] = _text_of(name, file.read_bytes())
    return texts


def own_texts(folder: Path) -> dict[str, str]:
    """The rules of a folder of tables."""
    return texts_in(folder / OWN_RULES, OWN_RULES) if (folder / OWN_RULES).is_dir() else {}


def _try_out(market: Market, settings: Settings, texts: dict[str, str]) -> None:
    for file, text in texts.items():
        require_shallow(file, text)
    book = RuleBook(market, built_in_texts(market) | texts)
    for rule in book.rules:
        starts, ends = rule.span(settings)
        if rule.is_users and ends <= starts:
            raise RuleError(f"{rule.file}: until is not after from.")
    for day in sorted(book.turning_days(settings) - {date.max}):
        rules = book.in_force(day, settings)
        span = Span(market, rules, periods_frame([(day, 1)]))
        compute(span, [rules.of_kind("check")], rules.reads, stops=lambda _: False)


def checked_book(market: Market, settings: Settings, texts: Mapping[str, str]) -> RuleBook:
    """The market's rules with a user's. Each set that can ever be in force is tried on no data."""
    if not texts:
        return built_in(market)
    key = (market, settings.model_dump_json(), *texts.items())
    if key not in _checked:
        rule_limits.within(settings.limits, partial(_try_out, market, settings, dict(texts)), key)
        _checked[key] = RuleBook(market, built_in_texts(market) | dict(texts))
    return _checked[key]


def allows_spans(market: Market, rules: RuleSet) -> bool:
    """Whether several days may be computed at once under these rules."""
    if not package_of(market.name) and not any(rule.is_users for rule in rules.rules.values()):
        return True
    # It loads sqlglot, which a workspace with no rules of its own need not wait for.
    from gridsettle.rulebook.days_apart import keeps_days_apart

    return keeps_days_apart(market, rules)

"""`evidence --account`: an archive that one account can be given, and can work its charges out from.

It holds no journal, original file or settings, since any of those may name another account.
"""

import io
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Final, Literal

import polars as pl
from pydantic import BaseModel

from gridsettle.audit.archives import (
    INDEX,
    MANIFEST,
    Archive,
    archive_path,
    names_in,
    writing_archive,
)
from gridsettle.audit.verify import Verification, checked_anchor
from gridsettle.errors import GridsettleError
from gridsettle.formatting import day_name, first_few, money, quoted
from gridsettle.installed import package_of
from gridsettle.ledger.details import RunDetails
from gridsettle.ledger.entry import Entry
from gridsettle.market import Market
from gridsettle.people.holdings import OWNERS, SIDES, Holdings
from gridsettle.reports.addressees import Addressee, Addressees
from gridsettle.reports.csv_text import to_csv, unguarded
from gridsettle.reports.pages import render
from gridsettle.reports.statement import render_statement
from gridsettle.rulebook.book import CHARGES, MACROS, RuleSet
from gridsettle.rulebook.compute import Span, periods_frame, tables_of
from gridsettle.rulebook.database import tables_read
from gridsettle.rulebook.rule import parse_rule
from gridsettle.settlement.holders import addressees_in, holders_in, issued_stems
from gridsettle.settlement.inputs import span_of, stored_rules
from gridsettle.settlement.statement_copies import removed_copies
from gridsettle.settlement.statements import published_run
from gridsettle.settlement.stored_dates import last_written
from gridsettle.system.files import sha256
from gridsettle.validation.bulk import Bulk
from gridsettle.validation.estimates import ESTIMATES, SETTLED_ESTIMATES
from gridsettle.validation.table import PERIOD, RATE, TRADING_DATE
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import load_market

ACCOUNT_FORMAT: Final = 2
_WHEN = [TRADING_DATE.name, PERIOD.name]

Files = Mapping[str, bytes]


class RunEvidence(BaseModel):
    """One run, in its own folder. `as_published` are the charges that rest on others' data."""

    folder: str
    entry: int
    hash: str
    periods: int
    price_cap: float
    worked_out: list[str]
    as_published: list[str]


class AccountManifest(BaseModel):
    format: Literal[2]
    market: str
    package: str | None = None
    trading_date: date
    account: str
    runs: list[RunEvidence]
    files: dict[str, str]


def _csv(rows: pl.DataFrame) -> bytes:
    return to_csv(rows, for_people=True).encode()


def _frame(content: bytes, dtypes: Mapping[str, pl.DataType], other: pl.DataType) -> pl.DataFrame:
    header = pl.read_csv(io.BytesIO(content), n_rows=0).columns
    rows = pl.read_csv(io.BytesIO(content), schema={n: dtypes.get(n, other) for n in header})
    return unguarded(rows)


def _under(files: Files, folder: str) -> dict[str, bytes]:
    return {n.removeprefix(folder): content for n, content in files.items() if n.startswith(folder)}


def _amounts(rows: pl.DataFrame) -> dict[int, Decimal]:
    sums = rows.group_by("period").agg(pl.sum("amount")).rows()
    return {period: amount for period, amount in sums if amount}


def _on_statement(market: Market, files: Files) -> pl.DataFrame:
    return _frame(files["statement.csv"], market.tables[CHARGES].dtypes, pl.String())


def _differences(
    market: Market, day: date, account: str, run: RunEvidence, files: Files
) -> dict[str, list[str]]:
    """For each charge that is to be worked out, where it differs from the statement."""
    texts = {name: content.decode() for name, content in _under(files, "rules/").items()}
    rules = {r.name: r for r in (parse_rule(n, texts[n]) for n in texts if n != MACROS)}
    reads = {name: tables_read(rule.text, repeatable=True) for name, rule in rules.items()}
    tables = {
        (table := market.tables[Path(name).stem]).name: table.complete(
            _frame(content, table.dtypes, pl.String())
        )
        for name, content in _under(files, "tables/").items()
    }
    when = {column.name: column.dtype for column in (TRADING_DATE, PERIOD)}
    rates = {
        Path(n).stem: _frame(content, when, RATE) for n, content in _under(files, "rates/").items()
    }
    rule_set = RuleSet(texts[MACROS], rules, reads, run.price_cap)
    periods = periods_frame((day, number + 1) for number in range(run.periods))
    statement, found = _on_statement(market, files).filter(trading_date=day), {}
    span = Span(market, rule_set, periods, tables, rates)
    for code in run.worked_out:
        then, name = _amounts(statement.filter(charge=code)), code.lower()
        try:
            now = _amounts(tables_of(span, [name])[name].filter(account=account))
        except GridsettleError as error:
            found[code] = [f"{code} cannot be worked out: {error}"]
            continue
        found[code] = [
            f"{code} in period {p} is {money(then.get(p, Decimal()))} on the statement, "
            f"and comes to {money(now.get(p, Decimal()))}."
            for p in sorted(then | now)
            if then.get(p) != now.get(p)
        ]
    return found


def _statement_files(
    workspace: Workspace, day: date, run: Entry, addressee: Addressee
) -> dict[str, bytes]:
    """The statement as it was issued; or made from the record, if that had another holder's lines."""
    if not (stem := issued_stems(workspace, run).get(addressee)):
        files = render_statement(published_run(workspace, day, run), addressee)
        return {f"statement.{kind}": content for kind, content in files.items()}
    found, own = {}, f"/{RunDetails.of(run).folder}/{stem}"
    if written := last_written(workspace, day, run):
        names = [name for name in written.statements if name.rpartition(".")[0].endswith(own)]
        remade = removed_copies(workspace, written, names)
        for name in names:
            path, digest = workspace.root / name, written.statements[name]
            content = path.read_bytes() if path.is_file() else remade.get(name, b"")
            found[f"statement{path.suffix}"] = content if sha256(content) == digest else b""
    if not found or not all(found.values()):
        raise GridsettleError(
            f"The {run.step} statements of {day_name(day)} are missing or altered. "
            "Remove their folder, and gridsettle run writes it again."
        )
    return found


def _own_files(workspace: Workspace, run: Entry, holdings: Holdings) -> Iterator[tuple[str, bytes]]:
    """The rules behind the charges, the account's rows of what they read, and the published rates."""
    market, rules = workspace.market, stored_rules(workspace, run)
    charges = [rule.name for rule in rules.of_kind("charge")]
    sources = rules.stored_tables(market, charges)
    span = span_of(workspace, run, rules, charges)
    rates = sorted(holdings.published & set(rules.in_order(charges)) & rules.rules.keys())
    for name, rows in tables_of(span, rates).items():
        public = [n for n in rows.columns if n in _WHEN or n in holdings.published]
        yield f"rates/{name}.csv", _csv(rows.select(public).sort(_WHEN))
    needed = rules.in_order(charges, rates)
    texts = {MACROS: rules.macros} | {
        rule.file: rule.text
        for rule in (rules.rules[name] for name in needed if name in rules.rules)
        if not (rule.is_users and holdings.names_another(rule.text))
    }
    yield from ((f"rules/{file}", text.encode()) for file, text in texts.items())
    settled = workspace.tables.assemble(SETTLED_ESTIMATES.name, run.outputs)
    if (own := holdings.rows_of(SETTLED_ESTIMATES, settled)).height:
        yield "estimates.csv", _csv(own.select(*ESTIMATES.dtypes))
    all_text = " ".join(texts.values()).lower()
    for name, (prefix, table) in sources.items():
        if prefix or name not in needed:
            continue
        whole = span.table(name)
        parts = (
            (whole.fetch("*", f"period = {number:d}") for number in span.periods["period"])
            if isinstance(whole, Bulk)
            else [whole]
        )
        is_public = name in market.published
        rows = pl.concat(part if is_public else holdings.rows_of(table, part) for part in parts)
        kept = (*table.key, *OWNERS, *SIDES)
        used = [n for n in table.dtypes if n in rows and (n in kept or n in all_text)]
        yield f"tables/{name}.csv", _csv(rows.select(used))


def _of_run(
    workspace: Workspace, day: date, run: Entry, addressee: Addressee
) -> tuple[RunEvidence, Files]:
    account = addressee.account
    # The day's rows are those of the day's holder. A former one has only its statement.
    holds = holders_in(workspace, run).get(account) == addressee.participant
    holdings = Holdings.in_run(workspace, run, [account] if holds else [])
    files = _statement_files(workspace, day, run, addressee)
    files |= dict(_own_files(workspace, run, holdings))
    lines = _on_statement(workspace.market, files)
    rules = stored_rules(workspace, run).of_kind("charge")
    charges = {rule.code for rule in rules if f"rules/{rule.file}" in files}
    evidence = RunEvidence(
        folder=RunDetails.of(run).folder,
        entry=run.seq,
        hash=run.hash,
        periods=workspace.calendar.periods_in(day),
        price_cap=workspace.settings_of(run).clearing.price_cap,
        worked_out=sorted(charges & set(lines.filter(trading_date=day)["charge"])),
        as_published=[],
    )
    differences = _differences(workspace.market, day, account, evidence, files)
    evidence.worked_out = [code for code in evidence.worked_out if not differences[code]]
    evidence.as_published = _taken(lines, day, evidence)
    return evidence, files


def _taken(lines: pl.DataFrame, day: date, run: RunEvidence) -> list[str]:
    """The charges on a statement that are taken as published, and not worked out again."""
    earlier = lines.filter(pl.col("trading_date") != day)["charge"]
    not_worked_out = set(lines.filter(trading_date=day)["charge"]) - set(run.worked_out)
    return [*sorted(not_worked_out), *(f"{code} for earlier days" for code in sorted(set(earlier)))]


def write_account_evidence(
    workspace: Workspace, day: date, account: str, out: Path | None, participant: str | None = None
) -> tuple[Path, list[str]]:
    """Write one holder's archive, by default the last one's. Gives its path, and any warning."""
    held = [
        (run, Addressee(account, holder))
        for run in workspace.journal.done(workspace.timetable.runs)
        if run.trading_date == day
        for holder in reversed(addressees_in(workspace, run).of(account))
    ]
    everyone = Addressees.among(addressee for _, addressee in held)
    holder, *others = [participant] if participant else everyone.of(account) or [""]
    addressee = Addressee(account, holder)
    if not (entries := [run for run, whose in held if whose == addressee]):
        whose = f" of {quoted(participant)}" if participant else ""
        raise GridsettleError(
            f"Account {quoted(account)} has no statement{whose} for {day_name(day)}."
        )
    runs, files, last = [], dict[str, bytes](), entries[-1]
    for run in entries:
        evidence, run_files = _of_run(workspace, day, run, addressee)
        files |= {f"{evidence.folder}/{name}": content for name, content in run_files.items()}
        runs.append(evidence)
    remade = [run.seq for run in entries if addressee not in issued_stems(workspace, run)]
    shared = {"settings": workspace.settings_of(last), "market": workspace.market, "entry": last}
    about = {"day": day, "account": account, "runs": runs, "files": sorted(files)}
    files[INDEX] = render("account_evidence.html", **shared, **about, remade=remade)
    manifest = AccountManifest(
        format=ACCOUNT_FORMAT,
        market=workspace.market.name,
        package=package_of(workspace.market.name),
        trading_date=day,
        account=account,
        runs=runs,
        files={name: sha256(content) for name, content in files.items()},
    )
    path = archive_path(out, f"evidence-{day}-{everyone.stems()[addressee]}")
    with writing_archive(path) as archive:
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1, exclude_none=True))
        for name, content in files.items():
            archive.writestr(name, content)
    return path, [
        f"This archive is for {holder}. {other} has one of its own: add --participant {quoted(other)}."
        for other in others
    ]


def verify_account_archive(root: Archive, anchors: Sequence[str], *, replay: bool) -> Verification:
    manifest = AccountManifest.model_validate_json((root / MANIFEST).read_bytes())
    market, day = load_market(manifest.market, manifest.package), manifest.trading_date
    files = {name: (root / name).read_bytes() for name in names_in(root) if name != MANIFEST}
    problems = [
        f"{name} is missing from the archive." for name in manifest.files if name not in files
    ]
    problems += [
        f"{name} has been altered." if name in manifest.files else f"{name} is not on the record."
        for name, content in files.items()
        if sha256(content) != manifest.files.get(name)
    ]
    notes, hashes = [], {run.hash: run.entry for run in manifest.runs}
    for run in [] if problems else manifest.runs:
        run_files = _under(files, f"{run.folder}/")
        if run.hash.encode() not in run_files["statement.html"]:
            problems.append(f"{run.folder}: the statement is not that of entry {run.entry}.")
        if replay:
            found = _differences(market, day, manifest.account, run, run_files).values()
            problems += [f"{run.folder}: {text}" for texts in found for text in first_few(texts, 5)]
            taken = _taken(_on_statement(market, run_files), day, run)
            notes.append(
                f"{run.folder}: worked out again: {', '.join(run.worked_out) or 'nothing'}. "
                f"Taken as published: {', '.join(['the prices and rates', *taken])}."
            )
    asked = list(map(checked_anchor, anchors))
    problems += [
        f"No statement here has the hash {anchor}." for anchor in asked if anchor not in hashes
    ]
    anchored = {anchor: hashes[anchor] for anchor in asked if anchor in hashes}
    counts = (len(hashes), len(files), manifest.runs[-1].hash, anchored, len(hashes) * replay)
    return Verification(*counts, problems, [day], notes, account=manifest.account)

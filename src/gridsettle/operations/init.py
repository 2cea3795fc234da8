"""`init`: making a workspace."""

from importlib.resources import files
from pathlib import Path
from string import Template

from gridsettle.errors import GridsettleError
from gridsettle.installed import market_files, package_of
from gridsettle.ledger.journal import Journal
from gridsettle.paths import EXPECTATIONS, INBOX, JOURNAL, JOURNAL_URL, RECORD, RULES, TEMPLATES
from gridsettle.settings import SETTINGS_FILE, check_settings
from gridsettle.system.files import write_whole
from gridsettle.system.sharing import make_folder, share_like
from gridsettle.validation.expectations import default_suites
from gridsettle.workspace.full import Workspace
from gridsettle.workspace.loading import load_market, open_workspace


def _settings_text(market: str, role: str, synthetic: bool) -> str:
    """The parts that every market has, which end in `[calendar]`, and then the market's own."""
    template = Template((files("gridsettle.operations") / SETTINGS_FILE).read_text("utf-8"))
    package, own = package_of(market), market_files(market) / "settings.toml"
    needs = f'\n# The package that has it.\npackage = "{package}"' if package else ""
    text = template.substitute(
        market=market, package=needs, role=role, synthetic=str(synthetic).lower()
    )
    unused = [f" {name} = " for name in load_market(market).timetable.unused_settings]
    text = "\n\n".join(part for part in text.split("\n\n") if not any(n in part for n in unused))
    return text + (own.read_text("utf-8") if own.is_file() else "")


def create_workspace(
    root: Path, market: str, role: str, *, synthetic: bool = False, journal: str | None = None
) -> Workspace:
    """Make a workspace. The folder may exist and hold other files, and none is overwritten."""
    check_settings({"market": market, "role": role}, "init")
    if (root / SETTINGS_FILE).exists() or (root / RECORD).exists():
        raise GridsettleError(f"{root} is already a workspace. Nothing was changed.")
    if journal:
        Journal(journal, create=True)
    starters = {f"{EXPECTATIONS}/{name}": suite for name, suite in default_suites(market).items()}
    for table in load_market(market).inputs:
        starters[f"{TEMPLATES}/{table.name}.csv"] = f"{','.join(table.dtypes)}\n".encode()
    for name, content in starters.items():
        if not (root / name).exists():
            write_whole(root / name, content, durable=False)
    for folder in (INBOX, RULES, RECORD):
        make_folder(root / folder)
    if journal:
        (root / JOURNAL_URL).touch(0o600)
        (root / JOURNAL_URL).write_text(f"{journal}\n", "utf-8")
    else:
        Journal(root / JOURNAL, create=True)
    share_like(root, root / (JOURNAL_URL if journal else JOURNAL))
    write_whole(root / SETTINGS_FILE, _settings_text(market, role, synthetic).encode())
    return open_workspace(root)

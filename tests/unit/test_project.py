"""The package, its commands and its generated pages."""

import ast
import importlib
import json
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml

import gridsettle
from support.files import ROOT

FOLDERS = {"src/gridsettle": "", **{name: name for name in ("flows", "tasks", "sql", "validation")}}


def test_the_wheel_holds_every_file_of_the_package(tmp_path):
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*cache__"))
    wanted = {
        f"gridsettle/{inside}/{path.relative_to(tmp_path / folder)}".replace("//", "/")
        for folder, inside in FOLDERS.items()
        for path in (tmp_path / folder).rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    names = zipfile.ZipFile(next((tmp_path / "dist").iterdir())).namelist()
    assert {name for name in names if ".dist-info" not in name} == wanted


def test_status_loads_none_of_the_slow_libraries(desk):
    script = (
        "import sys; from gridsettle.cli import app;"
        "app(['status', '-w', sys.argv[1]], standalone_mode=False); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script, desk.root], text=True).split()
    slow = {"prefect", "pandera", "great_expectations", "polars", "duckdb", "alembic", "httpx"}
    assert "sqlalchemy" in loaded
    assert not slow & set(loaded)


def test_clearing_a_folder_loads_none_of_the_records_libraries():
    script = "import sys, gridsettle.markets.nems.tools.clear; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "highspy" in loaded
    assert not {"sqlalchemy", "duckdb", "jinja2", "cryptography", "pandera"} & set(loaded)


def test_explain_loads_no_library_that_only_publishing_needs():
    script = "import sys, gridsettle.audit.explain; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "duckdb" in loaded
    assert not {"prefect", "pandera", "pandas", "great_expectations"} & set(loaded)


def test_each_deployment_names_a_flow_and_its_parameters():
    deployments = yaml.safe_load((ROOT / "prefect.yaml").read_text())["deployments"]
    for deployment in deployments:
        module, _, name = deployment["entrypoint"].rpartition(".")
        flow = getattr(importlib.import_module(module), name)
        assert deployment["parameters"].keys() <= flow.parameters.properties.keys()
    assert deployments[0]["schedules"][0]["timezone"] == "Asia/Singapore"


def test_the_demos_lock_is_part_of_the_full_one_and_neither_names_an_address():
    full, demo = (
        (ROOT / f"requirements{kind}.lock").read_text().splitlines() for kind in ("", "-demo")
    )
    assert all(re.fullmatch(r"[\w.-]+==[\w.+]+( ; [^/]+)?", line) for line in full + demo)
    full, demo = ({line.split()[0] for line in lock} for lock in (full, demo))
    assert demo < full
    names = {pin.partition("==")[0] for pin in demo}
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert {re.match(r"[\w-]+", own)[0] for own in needed} <= names, "Run: make lock"
    assert not names & {"pytest", "mypy", "dask", "psycopg"}


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(ROOT / "docs/generate.py"))["pages"]().items():
        assert (ROOT / "docs" / name).read_text() == text, "Run: make docs"


def test_every_rule_has_a_scenario_that_exists():
    scenarios = runpy.run_path(str(ROOT / "docs/generate.py"))["scenarios"]()
    files = {
        path.relative_to(ROOT / "sql").as_posix() for path in (ROOT / "sql").glob("*/**/*.sql")
    }
    assert scenarios.keys() == files
    for file, scenario in scenarios.items():
        path, _, test = scenario.partition("::")
        if test:
            assert f"def {test}(" in (ROOT / "tests" / path).read_text()
        elif code := re.match(
            r"-- rule:\s+(\w+).*\n-- kind:\s+(charge|adj)", (ROOT / "sql" / file).read_text()
        ):
            assert any(
                f",{code[1]}," in own.read_text() for own in (ROOT / "tests" / path).glob("then/*")
            )


@pytest.mark.parametrize("name", gridsettle.__all__)
def test_each_public_name_exists(name):
    assert getattr(gridsettle, name)


def test_a_template_is_read_as_its_own_table(desk, cli):
    templates = sorted((desk.root / "templates").iterdir())
    assert templates
    for template in templates:
        assert json.loads(cli("read", template, "--json").stdout)["table"] == template.stem


def test_errors_exit_with_1_and_wrong_usage_with_2(desk, cli, tmp_path):
    assert "already a workspace" in cli("init", desk.root, status=1).stderr
    assert "is not empty" in cli("demo", desk.root, status=1).stderr
    assert "in the future" in cli("run", "-w", desk.root, "--as-of", "2199-01-01", status=1).stderr
    assert "does not exist" in cli("ingest", "no.csv", "-w", desk.root, status=1).stderr
    refusal = json.loads(cli("status", "-w", tmp_path, "--json", status=1).stdout)
    assert "is not a workspace" in refusal["error"]
    cli("init", tmp_path / "new", "--market", "mars", status=2)


def test_imports_stand_at_the_top_of_a_file_and_name_their_module():
    within_functions, by_string = set(), []
    for path in (path for folder in FOLDERS for path in (ROOT / folder).rglob("*.py")):
        tree = ast.parse(text := path.read_text())
        by_string += [path.name] * text.count("import_module(")
        if path.parent.name not in ("cli", "api"):
            within_functions |= {
                f"{path.name}:{node.lineno}"
                for function in ast.walk(tree)
                if isinstance(function, ast.FunctionDef)
                for node in ast.walk(function)
                if isinstance(node, ast.ImportFrom) and node.module.startswith("gridsettle")
            }
    assert sorted(by_string) == ["installed.py"]
    assert len(within_functions) <= 12, within_functions


def test_no_source_reads_an_entrys_details_by_key():
    paths = (
        path
        for folder in FOLDERS
        for kind in ("py", "html")
        for path in (ROOT / folder).rglob(f"*.{kind}")
    )
    assert [p.name for p in paths if re.search(r"details(\[|\.get\()", p.read_text())] == []

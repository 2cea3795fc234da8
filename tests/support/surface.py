"""The public surface, as plain data: commands, functions, flows, deployments and routes.

`python tests/support/surface.py > tests/released/surface-VERSION.json` records that of a release.
"""

import importlib
import inspect
import json
import pkgutil
from importlib.resources import files
from pathlib import Path

import typer
import yaml
from prefect import Flow

import gridsettle
import gridsettle.flows
from gridsettle import authoring, testing
from gridsettle.cli import app
from gridsettle.console.app import make_app


def _commands(command, name):
    found = {
        name: {
            spelling if spelling.startswith("-") else f"argument {place}": own.required
            for place, own in enumerate(
                sorted(command.params, key=lambda own: own.param_type_name != "argument")
            )
            for spelling in (*own.opts, *own.secondary_opts)
        }
    }
    for word, below in getattr(command, "commands", {}).items():
        found |= _commands(below, f"{name} {word}")
    return found


def _parameters(function):
    return [
        [own.name, own.kind.name, "required" if own.default is own.empty else repr(own.default)]
        for own in inspect.signature(function).parameters.values()
    ]


def _flows():
    for module in pkgutil.iter_modules(gridsettle.flows.__path__, "gridsettle.flows."):
        for name, own in vars(importlib.import_module(module.name)).items():
            if isinstance(own, Flow) and own.fn.__module__ == module.name:
                yield f"{module.name}.{name} is {own.name}", _parameters(own.fn)


def surface():
    public = {name: getattr(gridsettle, name) for name in gridsettle.__all__}
    for module in (authoring, testing):
        public |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    deployments = yaml.safe_load((files("gridsettle.server") / "prefect.yaml").read_text())
    routes = make_app(Path(), "secret", None).openapi()["paths"]
    return {
        "commands": _commands(typer.main.get_command(app), "gridsettle"),
        "functions": {
            name: _parameters(own) if inspect.isfunction(own) else []
            for name, own in public.items()
        },
        "flows": dict(_flows()),
        "deployments": {own["name"]: own["entrypoint"] for own in deployments["deployments"]},
        "routes": {
            f"{method} {path}": {
                own["name"]: own["required"] for own in route.get("parameters", [])
            }
            for path, methods in routes.items()
            for method, route in methods.items()
        },
    }


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(name)}: {json.dumps(value)}" for name, value in own.items())
        + "\n}"
        for part, own in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")

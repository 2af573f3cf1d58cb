"""Every command, flag, configuration key and public name of every release still exists.

Each `fixtures/surface-N.json` is what `describe` returned for a release: c8c1041, then 17b4e33. Never
regenerate one.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import pytest
import typer
from pydantic import BaseModel

from graphtide.flows.cli.main import app
from graphtide.flows.config.presets import PRESETS
from graphtide.flows.config.settings import RunConfig

MODULES = ("graphtide", "graphtide.deployment", "gsp_core", "gsp_core.synthetic")


def describe():
    """The public surface, as a set of lines that a compatible release can only add to."""
    lines = {f"preset {name}" for name in PRESETS} | set(keys(RunConfig))
    for name, command in typer.main.get_command(app).commands.items():
        lines |= set(flags(name, command))
    lines |= set(flags("", typer.main.get_command(app)))
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            lines |= set(uses(f"{module.__name__}.{name}", getattr(module, name)))
    return lines


def flags(name, command):
    yield f"command {name}"
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    yield from (f"command {name}: argument {position}" for position in range(len(arguments)))
    for option in command.params:
        if option not in arguments:
            for flag in (*option.opts, *option.secondary_opts):
                yield f"command {name}: {flag}"


def keys(model, prefix=""):
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from keys(type(field.default), f"{name}.")
        else:
            yield f"key {prefix}{name}"


def uses(name, value):
    """A name, with a class's bases and attributes, or with each way to pass a function's arguments."""
    yield name
    if inspect.isclass(value):
        yield from (
            f"{name} is a {base.__name__}" for base in value.__mro__[1:] if issubclass(base, Exception)
        )
        if not issubclass(value, Exception):
            fields = (
                [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
            )
            yield from (f"{name}.{member}" for member in (*dir(value), *fields) if not member.startswith("_"))
        return
    parameters = inspect.signature(getattr(value, "fn", value)).parameters.values()
    required = [parameter.name for parameter in parameters if parameter.default is parameter.empty]
    yield f"{name} requires ({', '.join(required)})"
    for position, parameter in enumerate(parameters):
        yield f"{name}({parameter.name}=)"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}: argument {position} is {parameter.name}"


@pytest.mark.parametrize("release", [1, 2])
def test_nothing_of_a_release_is_gone(release):
    recorded = json.loads((Path(__file__).parent / f"fixtures/surface-{release}.json").read_text())
    assert sorted(set(recorded) - describe()) == []

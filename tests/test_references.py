"""The reference pages name all that there is."""

import inspect
import re
from typing import get_args

import pytest
import typer.main

import tirender
from tests.support.manual import ROOT
from tirender.app import cli
from tirender.scene import keys
from tirender.scene.settings import Output, Settings
from tirender.scene.table import Table

PROGRAM = typer.main.get_command(cli.app)
PUBLIC = {name: getattr(tirender, name) for name in tirender.__all__}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
TABLES = [kind for kind in CLASSES.values() if issubclass(kind, Table)]
TABLES += [keys.ObjectKey, keys.CameraKey, keys.LightKey]
PAGE_OF = dict.fromkeys(["Material", "Texture", "Environment"], "materials")
PAGE_OF["Settings"] = "settings"


def code(page):
    """What is between backticks, outside the examples."""
    text = (ROOT / f"docs/{page}.md").read_text("utf-8")
    return re.findall(r"`([^`]+)`", re.sub(r"^```.*?^```", "", text, flags=re.M | re.S))


def missing(names, page):
    return set(names) - set(re.findall(r"[\w-]+", " ".join(code(page))))


def test_every_command_and_option():
    options = {
        flag
        for command in (PROGRAM, *PROGRAM.commands.values())
        for parameter in command.params
        if parameter.name not in Settings.model_fields
        for flag in parameter.opts
        if flag.startswith("-")
    }
    assert "--vary" in options
    assert not missing([*PROGRAM.commands, *options], "cli")


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.__name__)
def test_every_key_and_setting(table):
    assert not missing(table.model_fields, PAGE_OF.get(table.__name__, "scenes"))


def test_every_output():
    assert not missing(get_args(Output), "outputs")


def test_every_public_name_and_member():
    members = [
        member
        for kind in CLASSES.values()
        for member, value in vars(kind).items()
        if member[0] != "_" and (inspect.isfunction(value) or isinstance(value, property))
        if not member.startswith("model_")  # pydantic's
    ]
    assert "update_light" in members
    assert not missing([*PUBLIC, *members], "api")


def test_signatures_are_those_of_the_code():
    functions = [(name, thing) for name, thing in PUBLIC.items() if inspect.isfunction(thing)]
    for kind in (tirender.Renderer, tirender.Frame, tirender.Reel, tirender.VideoWriter):
        functions += inspect.getmembers(kind, inspect.isfunction)
    functions += [(name, CLASSES[name]) for name in ("Renderer", "VideoWriter")]
    written = [re.findall(r"\w+", re.sub(r"=\w+", "", span)) for span in code("api")]
    for name, function in functions:
        parameters = [p for p in inspect.signature(function).parameters if p != "self"]
        assert name[0] == "_" or [name, *(p for p in parameters if p[0] != "_")] in written

"""What is released keeps working. Lines may be added to fixtures/public.txt, and never removed."""

import dataclasses
import inspect
import json
import re
from urllib.request import urlopen

import click

import crawlrank
from crawlrank.cli.main import main
from crawlrank.config import Config
from crawlrank.service.app import serving
from crawlrank.settings import SOURCE_KEYS, Serving
from tests.support import ROOT, in_thread


def commands(group, name):
    for command in group.commands.values():
        yield f"{name} {command.name}", command
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} {command.name}")


def flags(command):
    return [flag for p in command.params for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"]


def positions(name, function):
    """Programs may give these arguments without their names."""
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind <= parameter.VAR_POSITIONAL and parameter.name != "self":
            yield f"position {name} {place} {parameter.name}"


def choices(command):
    for parameter in command.params:
        yield from (f"{parameter.opts[0]} {c}" for c in getattr(parameter.type, "choices", ()))


def surface():
    for name in crawlrank.__all__:
        thing = getattr(crawlrank, name)
        yield f"name {name}"
        if dataclasses.is_dataclass(thing):
            yield from (f"key {name}.{field.name}" for field in dataclasses.fields(thing))
        elif inspect.isfunction(thing) or thing is crawlrank.Client:
            yield from (f"argument {name} {p}" for p in inspect.signature(thing).parameters)
        if inspect.isfunction(thing) or thing in (crawlrank.Client, crawlrank.Neighbourhood):
            yield from positions(name, thing)
        if thing in (crawlrank.Client, crawlrank.Oracle):
            for member in (member for member in vars(thing) if member[0] != "_"):
                yield f"name {name}.{member}"
                if inspect.isfunction(method := getattr(thing, member)):
                    yield from positions(f"{name}.{member}", method)
    yield from (f"setting {key}" for key in SOURCE_KEYS)
    yield from (f"setting serve.{key}" for key in Serving.__struct_fields__)
    for name, command in commands(main, "crawlrank"):
        yield from (f"flag {name} {flag}" for flag in flags(command))
    yield from {f"choice {c}" for _, command in commands(main, "") for c in choices(command)}
    config = Config(sources={"lab": {"kind": "file", "path": "generated:10"}})
    with (
        in_thread(serving(config, Serving(port=0), "db")) as url,
        urlopen(f"{url}/openapi.json") as reply,
    ):
        described = json.load(reply)
    for path, methods in described["paths"].items():
        yield from (f"route {method.upper()} {path}" for method in methods)
    for name in ("Submission", "Job", "SourceInfo", "Problem"):
        yield from (
            f"key {name}.{key}" for key in described["components"]["schemas"][name]["properties"]
        )


def test_the_public_names_flags_routes_and_keys_are_pinned():
    pinned = (ROOT / "tests/fixtures/public.txt").read_text().splitlines()
    assert sorted(surface()) == pinned


def test_the_docs_name_every_setting_and_no_flag_that_does_not_exist():
    docs = "".join(path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    assert [key for key in SOURCE_KEYS if f"`{key}`" not in docs] == []
    known = {flag for _, command in commands(main, "") for flag in flags(command)} | {"--help"}
    used = re.findall(
        r"(?<![\w-])--[a-z][a-z-]+", "".join(re.findall(r"^.*(?:crawlrank |`--).*", docs, re.M))
    )
    assert set(used) - known == set()

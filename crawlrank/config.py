"""Reading config.toml, and laying flags over it."""

import io
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from .crawler.errors import InputError
from .crawler.files.formats.objects import GraphObject, library_of
from .crawler.files.graphs import GENERATED
from .crawler.files.lists import read_ids
from .crawler.files.options import FileOptions
from .crawler.files.parsing.text import TextFile
from .crawler.sources.registry import networks
from .settings import DEFAULT_KEYS, SOURCE_KEYS, Options, Place, Politeness, Serving, layered
from .validation import check_keys, clean_targets, pick

Values: TypeAlias = dict[str, Any]
PathLike: TypeAlias = str | os.PathLike[str]

_MOST_CHARACTERS = 2**20
_BACKSLASHES = (
    "a backslash in double quotes begins an escape. Put a Windows path in single quotes, or double "
    "its backslashes."
)


@dataclass(frozen=True)
class Config:
    """A checked config file. Its paths have been made relative to the working directory."""

    estimate: Values = field(default_factory=dict)
    sources: dict[str, Values] = field(default_factory=dict)
    serve: Values = field(default_factory=dict)
    db: str | None = None

    def values(self, source: PathLike | GraphObject | None, flags: Mapping[str, Any]) -> Values:
        """Flags beat the source's table, which beats [estimate]. None is a flag not given."""
        check_keys(flags, SOURCE_KEYS - {"kind", "path"} | {"start"}, "")
        table = {} if source is None else self._table(source)
        values = layered(self.estimate, table, given(flags))
        described = values.get("kind") == "plain" and "api" in values
        return values | {"kind": "rest"} if described else values

    def _table(self, source: PathLike | GraphObject) -> Values:
        if library_of(source):
            return {"kind": "file", "graph": source}
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                "source must be a path, a URL, a name, an instance of Oracle, a graph of NetworkX "
                "or igraph, a scipy sparse matrix or a pandas data frame."
            )
        if not isinstance(source, str):
            return {"kind": "file", "path": os.fspath(source)}
        if source in self.sources:
            return self.sources[source]
        if source.lower() in networks():
            return {"kind": source.lower()}
        if re.match(r"https?://", source, re.IGNORECASE):
            return {"kind": "plain", "base_url": source}
        if source.startswith(GENERATED) or os.path.exists(os.path.expanduser(source)):
            return {"kind": "file", "path": source}
        raise InputError(
            f"There is no file or source {source[:200]!r}. Give a graph file, a URL that starts "
            f"with http, a source of the config file, or one of "
            f"{', '.join([*networks(), *self.sources])}."
        )


def given(flags: Mapping[str, Any]) -> Values:
    """The flags that were given, with paths as text and all start accounts under `starts`."""
    values = {
        key: os.fspath(value) if isinstance(value, os.PathLike) else value
        for key, value in flags.items()
        if value is not None
    }
    one, many = values.pop("start", ()), values.pop("starts", None)
    if isinstance(many, str):
        file = TextFile(Path(many).expanduser(), values.get("encoding"))
        many = read_ids(file, column=values.get("id_column"))
    if not isinstance(many, Iterable | None):
        raise InputError("starts must be a list of accounts, or the path of a file of them.")
    named = [
        *([one] if isinstance(one, str) or not isinstance(one, Iterable) else one),
        *(() if many is None else many),
    ]
    if many is not None and not named:
        raise InputError("starts is empty. Name some accounts, or leave it out for a global score.")
    return values | {"starts": clean_targets(named)} if named else values


def load_config(path: PathLike | None, *, or_default: bool = False) -> Config:
    """The named file; or else, with `or_default`, ./config.toml if it is one of ours."""
    if path is None and not (or_default and Path("config.toml").is_file()):
        return Config()
    file = TextFile(Path(path or "config.toml"))
    buffer = io.StringIO()
    for line in file.lines():
        buffer.write(f"{line}\n")
        if buffer.tell() > _MOST_CHARACTERS:
            raise file.error("it is too large for a config file. Check --config.")
    text = buffer.getvalue()
    if path is None and not re.search(r"^\s*(\[\s*(estimate|sources|serve)\b|db\s*=)", text, re.M):
        return Config()
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise file.error(f"it is not valid TOML: {error}. {_cure(text, str(error))}") from None
    if escaped := re.search(r"""^[^#'\n]*= *"(?:[A-Za-z]:|\.\.?|\w+)\\[bfnrt]""", text, re.M):
        raise file.error(_BACKSLASHES, text.count("\n", 0, escaped.end()) + 1)
    if file.notices and not repr(tables).isascii():  # its encoding was guessed, and that matters
        raise file.error("it is not UTF-8, so its accents may be misread. Save it as UTF-8.")
    return _checked(tables, file.name)


def _cure(text: str, problem: str) -> str:
    """For the line that a parser's message names."""
    number = re.search(r"at line ([0-9]+)", problem)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return _BACKSLASHES[0].upper() + _BACKSLASHES[1:]
    if re.search("[\u2018-\u201e]", line):
        return "Use straight quotes in place of curly ones."
    if "overwrite" in problem or "twice" in problem:
        return "Give each key and each table only once."
    if re.search(r"=\s*(True|False|TRUE|FALSE)\b", line):
        return "Write true and false in lower case."
    return 'Write each setting as key = "value", with text in quotes.'


def _checked(tables: Values, name: str) -> Config:
    check_keys(tables, ("db", "estimate", "sources", "serve"), f"{name}: ")

    def table(title: str, values: object, known: frozenset[str] | None) -> Values:
        if not isinstance(values, dict):
            raise InputError(f"{name}: {title} must be a table. Write it as [{title}].")
        where = f"{name}, [{title}]: "
        if known is not None:
            check_keys(values, known, where)
            for shape in (Options, Politeness, FileOptions, Serving):
                pick(shape, values, where)
        if known is SOURCE_KEYS:
            pick(Place, values, where)
            values |= {key: located(values[key]) for key in ("path", "frame") if key in values}
        return values

    def located(path: str) -> str:
        return (
            path if path.startswith(GENERATED) else str(Path(name).parent / Path(path).expanduser())
        )

    estimate = table("estimate", tables.get("estimate", {}), DEFAULT_KEYS | {"db"})
    db = estimate.pop("db", tables.get("db"))
    if not isinstance(db, str | None):
        raise InputError(f"{name}: db must be the path of a file, in quotes.")
    return Config(
        estimate=estimate,
        sources={
            source: table(f"sources.{source}", values, SOURCE_KEYS)
            for source, values in table("sources", tables.get("sources", {}), None).items()
        },
        serve=table("serve", tables.get("serve", {}), frozenset(Serving.__struct_fields__)),
        db=db and located(db),
    )

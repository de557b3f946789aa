"""Reading config.toml, and laying flags over it."""

import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from .crawler.errors import InputError
from .crawler.files.formats.objects import GraphObject, library_of
from .crawler.files.graphs import GENERATED
from .crawler.files.options import FileOptions
from .crawler.files.parsing.text import TextFile
from .crawler.sources.registry import networks
from .settings import DEFAULT_KEYS, SOURCE_KEYS, Options, Place, Politeness, Serving, layered
from .validation import check_keys, pick

Values: TypeAlias = dict[str, Any]
PathLike: TypeAlias = str | os.PathLike[str]

_MOST_BYTES = 2**20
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
    path: str = field(default="config.toml", compare=False)

    def files(self) -> list[str | None]:
        """The file itself, and those that it names."""
        sources = self.sources.values()
        return [self.path, self.db, *(file for each in sources for file in files_in(each))]

    def values(self, source: PathLike | GraphObject | None, flags: Mapping[str, Any]) -> Values:
        """Flags beat the source's table, which beats [estimate]. None is a flag not given."""
        check_keys(flags, SOURCE_KEYS - {"kind", "path"} | {"start"}, "")
        table = {} if source is None else self._table(source, described=bool(flags.get("api")))
        return layered(self.estimate, table, given(flags))

    def _table(self, source: PathLike | GraphObject, *, described: bool) -> Values:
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
            return {"kind": "rest" if described else "plain", "base_url": source}
        if source.startswith(GENERATED) or os.path.exists(os.path.expanduser(source)):
            return {"kind": "file", "path": source}
        raise InputError(
            f"There is no file or source {source[:200]!r}. Give a graph file, a URL that starts "
            f"with http, a source of the config file, or one of "
            f"{', '.join([*networks(), *self.sources])}."
        )


def files_in(values: Values) -> list[str]:
    """The paths of the graph, the frame and the lists that some settings name."""
    paths = (values.get(key) for key in ("path", "frame", "targets_file", "start_list"))
    return [os.fspath(path) for path in paths if isinstance(path, str | os.PathLike)]


def given(flags: Mapping[str, Any]) -> Values:
    """The flags that were given, with paths as text.

    Only the source can tell whom a list means, so `targets.options_for` reads the start accounts.
    """
    values = {
        key: os.fspath(value) if isinstance(value, os.PathLike) else value
        for key, value in flags.items()
        if value is not None
    }
    one, many = values.pop("start", ()), values.pop("starts", None)
    named = [one] if isinstance(one, str) or not isinstance(one, Iterable) else list(one)
    many = list(many) if isinstance(many, Iterator) else many  # it is read for each run
    return values | ({"start": named, "start_list": many} if named or many is not None else {})


def load_config(path: PathLike | None, *, or_default: bool = False) -> Config:
    """The named file; or else, with `or_default`, ./config.toml if it is one of ours."""
    if path is None and not (or_default and Path("config.toml").is_file()):
        return Config()
    file = TextFile(Path(path or "config.toml"), most_bytes=_MOST_BYTES)
    text = "".join(file.blocks())
    if path is None and not re.search(r"^\s*(\[\s*(estimate|sources|serve)\b|db\s*=)", text, re.M):
        return Config()
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise file.error(f"it is not valid TOML: {error}. {_cure(text, str(error))}") from None
    if escaped := re.search(r"""^[^#'\n]*= *"(?:[A-Za-z]:|\.\.?|\w+)\\[bfnrt]""", text, re.M):
        raise file.error(_BACKSLASHES, text.count("\n", 0, escaped.end()) + 1)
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

    estimate, db = table("estimate", tables.get("estimate", {}), DEFAULT_KEYS), tables.get("db")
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
        path=name,
    )

"""Declaring a setting once, as a field of a struct.

The field's name is its keyword in the library, its key in the config file and, with dashes, its
flag. Its type gives the values that are allowed, and `about` adds the words. The command's help,
the service's OpenAPI description and docs/settings.md are all made from that.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from msgspec import NODEFAULT, Meta, Struct, inspect


class Topic(StrEnum):
    """The heading of a setting in the help and the docs. Commands take their flags by topic."""

    TARGETS = "Accounts to score"
    SCORE = "What to score"
    COST = "Cost and accuracy"
    OUTPUT = "Output"
    API = "Reaching an API"
    FILE = "Reading a graph file"
    SOURCE = "Describing a source"
    SERVICE = "The service"


def about(
    topic: Topic,
    meaning: str,
    *,
    value: str = "",
    default: str = "",
    detail: str = "",
    has_flag: bool = True,
    negatable: bool = False,
) -> Meta:
    """The words for a setting, to go into its `Annotated` type. `Setting` explains each."""
    words = {"topic": topic, "value": value, "default": default, "detail": detail}
    return Meta(description=meaning, extra=words | {"has_flag": has_flag, "negatable": negatable})


@dataclass(frozen=True, kw_only=True)
class Setting:
    """One field of a struct of settings."""

    name: str
    types: tuple[inspect.Type, ...]  # those that it may have, the usual one first
    topic: Topic
    meaning: str
    value: str  # what stands for its value in the help, such as SECONDS
    default: str  # in words; `about` gives them only where the field's default does not tell
    detail: str  # for the docs, where there is more to say than fits the help
    has_flag: bool
    negatable: bool  # a switch that also has a flag with --no-

    @property
    def flags(self) -> list[str]:
        """As they are typed."""
        word = self.name.replace("_", "-")
        return [f"--{word}", *[f"--no-{word}"] * self.negatable] if self.has_flag else []


def alternatives(info: inspect.Type) -> tuple[inspect.Type, ...]:
    """The members of a union, or else the one type, without the words about them."""
    if isinstance(info, inspect.Metadata):
        return alternatives(info.type)
    return info.types if isinstance(info, inspect.UnionType) else (info,)


@cache
def settings_of(shape: type[Struct]) -> dict[str, Setting]:
    """By name, in the order of their declaration."""
    info = inspect.type_info(shape)
    assert isinstance(info, inspect.StructType)
    return {field.name: _setting(field) for field in info.fields}


def _setting(field: inspect.Field) -> Setting:
    words = field.type
    assert isinstance(words, inspect.Metadata), f"the setting {field.name} lacks its about()"
    extra = dict(words.extra or {})
    extra["default"] = extra["default"] or _in_words(field.default)
    meaning = (words.extra_json_schema or {})["description"]
    return Setting(name=field.name, types=alternatives(words), meaning=meaning, **extra)


def _in_words(default: object) -> str:
    """Empty for a default that says nothing."""
    if default is NODEFAULT or not default:
        return ""
    if default is True:
        return "true"
    return f"{default:g}" if isinstance(default, float) else str(default)

"""Checking what users give for settings and targets, with errors that name the cure."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import msgspec
from msgspec import Struct, inspect

from .crawler.declaring import alternatives
from .crawler.errors import InputError
from .crawler.files.parsing.table import cell_text
from .crawler.limits import ID_CHARACTERS
from .crawler.spelling import without_marks
from .settings import MOST_TARGETS, PATTERNS_IN_WORDS, Question

_S = TypeVar("_S", bound=Struct)


def check_keys(values: Iterable[str], known: Iterable[str], where: str) -> None:
    """Refuse an unknown key, and name its nearest match."""
    known = sorted(known)
    for key in values:
        if key not in known:
            nearest = difflib.get_close_matches(key.lower().replace("-", "_"), known, 1, 0.5)
            cure = f"Did you mean {nearest[0]!r}?" if nearest else f"Known: {', '.join(known)}."
            raise InputError(f"{where}unknown key {key[:60]!r}. {cure}")


def pick(shape: type[_S], values: Mapping[str, Any], where: str = "") -> _S:
    """The settings of one shape, checked. Others among the values are ignored."""
    own = {key: value for key, value in values.items() if key in shape.__struct_fields__}
    _check_nested(inspect.type_info(shape), own, where)
    try:
        return msgspec.convert(own, shape)
    except msgspec.ValidationError as error:
        if isinstance(error.__cause__, InputError):
            raise InputError(f"{where}{error.__cause__}") from None
        raise InputError(where + _explain(shape, own, str(error))) from None


def _check_nested(info: inspect.Type, value: object, where: str) -> None:
    for choice in alternatives(info):
        if isinstance(choice, inspect.StructType) and isinstance(value, dict):
            check_keys(value, (field.name for field in choice.fields), where)
            for field in choice.fields:
                _check_nested(field.type, value.get(field.name), f"{where}{field.name}: ")


def allowed_values(info: inspect.Type) -> str:
    """The values of a type, in words. It is empty where any value of its kind will do."""
    match info:
        case inspect.LiteralType(values=allowed):
            return f"one of {', '.join(map(str, allowed))}"
        case inspect.FloatType() | inspect.IntType() as number if number.le or number.lt:
            kind = "a whole number" if isinstance(number, inspect.IntType) else "a number"
            least = f"above {number.gt:g}" if number.ge is None else f"from {number.ge:g}"
            most = f"below {number.lt:g}" if number.le is None else f"up to {number.le:g}"
            return f"{kind} {least} and {most}"
        case inspect.StrType(pattern=str(pattern)):
            return PATTERNS_IN_WORDS.get(pattern, "")
    return ""


def _explain(shape: type[Struct], values: Mapping[str, Any], problem: str) -> str:
    problem, _, path = problem.removesuffix("`").partition(" - at `$.")
    info = inspect.type_info(shape)
    assert isinstance(info, inspect.StructType)
    field = next((field for field in info.fields if field.name == path), None)
    if field is None:
        return f"{path + ': ' if path else ''}{problem.replace('`', '')}. Mend it."
    allowed = allowed_values(alternatives(field.type)[0])
    cure = f"It must be {allowed}." if allowed else problem.replace("`", "") + "."
    # The name of a token's variable is where people paste the token itself.
    shown = "not valid" if path == "token_env" else repr(values[path])[:60]
    return f"{path} is {shown}. {cure}"


def check_top(count: object, options: Question) -> int:
    """The number of top accounts that is asked for, if that question makes sense."""
    if not isinstance(count, int) or isinstance(count, bool) or count < 1:
        raise InputError(f"k is {count!r}. It must be a whole number from 1 up.")
    if options.followers_of or options.follows_of:
        raise InputError("top looks at the whole network. To rank one list, use estimate.")
    if options.best:
        raise InputError("best chooses among targets, and top has none. Leave out best.")
    return count


def check_tolerance(tolerance: float) -> float:
    """The tolerance, if `exact` can work to it."""
    if not (math.isfinite(tolerance) and 0 < tolerance < 1):
        raise InputError(f"tolerance is {tolerance!r}. It must be above 0 and below 1.")
    return tolerance


def clean_targets(targets: Iterable[object], options: Question | None = None) -> list[str]:
    """The distinct targets, without gaps, invisible marks or the spaces around them.

    There may be none if the options name a list to take them from.
    """
    texts = dict.fromkeys(map(_text_of, targets))
    cleaned = list(filter(None, texts)) or list(texts)
    listed = bool(options and (options.followers_of or options.follows_of))
    if not (cleaned or listed) or len(cleaned) > MOST_TARGETS:
        raise InputError(f"There are {len(cleaned):,} targets. Give from 1 to {MOST_TARGETS:,}.")
    for target in cleaned:
        if not 0 < len(target) <= ID_CHARACTERS or re.search("[\0\ud800-\udfff]", target):
            raise InputError(
                f"The target {target[:40]!r} is not text of 1 to {ID_CHARACTERS} characters."
            )
    return cleaned


def _text_of(target: object) -> str:
    """A data frame has None, NaN, NA or NaT in a gap, and makes floats of the numbers beside it."""
    if type(target).__name__ in ("NAType", "NaTType"):
        return ""
    return without_marks(cell_text(target))

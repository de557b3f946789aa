"""Reading the replies of a described API, without any I/O."""

from typing import NamedTuple

from crawlrank.estimator.queries import Profile

from ..http.replies import Reply, TransientError
from ..limits import CURSOR_CHARACTERS, ID_CHARACTERS, NODES
from ..units import day_number
from .description import ABSENT, Condition, Count, Fields, Paging, dig


class Items(NamedTuple):
    """One page of a list as the server sent it, and the whole list's length if that is told."""

    items: list[object]
    total: int | None


def need(value: object, path: str) -> object:
    """What is at a path that the description promises."""
    if (found := dig(value, path)) is ABSENT:
        raise TransientError(f"a reply with nothing at {path!r} (check that path in the config)")
    return found


def meets(account: object, condition: Condition) -> bool:
    """Whether a condition holds for an account."""
    return all(need(account, path) in values for path, values in condition.items())


def profile_of(account: object, fields: Fields) -> Profile:
    """An account, which may be no more than its id."""
    id_ = need(account, fields.id) if isinstance(account, dict | list) else account
    if type(id_) not in (str, int) or not 0 < len(str(id_)) <= ID_CHARACTERS:
        raise TransientError(f"a reply with no usable id at {fields.id!r}")
    handle, joined, *counts = (
        None if path is None else dig(account, path)
        for path in (fields.handle, fields.joined, fields.followers, fields.following)
    )
    return Profile.displayed(
        str(id_),
        handle[:ID_CHARACTERS] if isinstance(handle, str) else None,
        *(count if isinstance(count, int) else None for count in counts),
        joined=day_number(joined),
    )


def list_at(body: object, path: str) -> list[object]:
    """The list at a path."""
    if not isinstance(items := need(body, path), list):
        raise TransientError(f"a reply with no list at {path!r}")
    return items


def items_in(reply: Reply, path: str, paging: Paging) -> Items:
    """A numbered page."""
    body, total = reply.json(object), None
    if paging.total_header:
        total = _in_header(reply, paging.total_header)
    elif paging.total is not None:
        total = _number(need(body, paging.total), f"at {paging.total!r}")
    return Items(list_at(body, path), total)


def nodes_in(reply: Reply, count: Count) -> int:
    """The number of accounts."""
    if count.header:
        nodes = _in_header(reply, count.header)
    else:
        nodes = _number(need(reply.json(object), count.path), f"at {count.path!r}")
    if not nodes:
        raise TransientError("a reply that counts no accounts")
    return nodes


def cursor_from(value: object) -> str | None:
    """None where a list ends."""
    if value is ABSENT or not value:
        return None
    if type(value) not in (str, int) or len(str(value)) > CURSOR_CHARACTERS:
        raise TransientError("a reply with an unusable cursor")
    return str(value)


def _in_header(reply: Reply, name: str) -> int:
    text = reply.headers.get(name, "").strip()
    is_number = text.isdecimal() and len(text) < 20
    return _number(int(text) if is_number else None, f"in the header {name}")


def _number(value: object, where: str) -> int:
    if type(value) is not int or not 0 <= value <= NODES:
        raise TransientError(f"a reply with no number of accounts {where}")
    return value

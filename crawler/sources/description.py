"""The description of a paged JSON API, as a config file gives it. docs/rest.md explains each key.

A recording is filed under a digest of the keys that differ from their defaults. So a key that is
added here needs a default, which keeps older recordings in use.
"""

from typing import Annotated, Any, Literal, TypeAlias

from msgspec import Meta, Struct

from ..errors import InputError

HEADER_NAME = r"^[A-Za-z0-9_-]+\Z"

_Url: TypeAlias = Annotated[str, Meta(pattern=r"^/[!-~]*$")]
_IdUrl: TypeAlias = Annotated[str, Meta(pattern=r"^/[!-~]*\{id\}[!-~]*$")]
_HandleUrl: TypeAlias = Annotated[str, Meta(pattern=r"^/[!-~]*\{handle\}[!-~]*$")]
_AccountUrl: TypeAlias = Annotated[str, Meta(pattern=r"^/[!-~]*\{(id|handle)\}[!-~]*$")]
_Header: TypeAlias = Annotated[str, Meta(pattern=HEADER_NAME)]
# It holds for an account that has, at every one of these paths, one of the values listed.
Condition: TypeAlias = dict[str, list[str | int | bool]]

ABSENT = object()


class _Table(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    """Paths are keys and list indices joined by dots. The empty path is the value itself."""


class Fields(_Table, frozen=True):
    """Where an account's facts are, within an entry of a list or a profile."""

    id: str = "id"
    handle: str | None = None
    followers: str | None = None
    following: str | None = None
    joined: str | None = None


class Listing(_Table, frozen=True):
    """One of an account's lists."""

    url: _AccountUrl
    items: str = ""


class Followers(Listing, frozen=True):
    """The list of an account's followers, and which of them come first."""

    order: Literal["newest", "oldest"] | None = None


class Following(Listing, frozen=True):
    """The list of those an account follows. Some may only look like accounts of the network."""

    verify: Condition | None = None


class Single(_Table, frozen=True):
    """A reply that holds one value."""

    url: _Url
    path: str = ""


class ById(Single, frozen=True):
    """One account, by its id. With `items`, the reply is a search's list of matches."""

    url: _IdUrl
    items: str | None = None


class ByHandle(Single, frozen=True):
    """One account, by its handle."""

    url: _HandleUrl


class Count(Single, frozen=True):
    """The number of accounts, in a reply's body or in one of its headers."""

    header: _Header | None = None


class Paging(_Table, frozen=True):
    """How a list goes on."""

    style: Literal["cursor", "page", "offset", "link"]
    param: str | None = None  # the style's name by default
    next: str = "cursor"
    size: Annotated[int, Meta(ge=1, le=10**6)] = 100
    size_param: str | None = None
    first_page: Annotated[int, Meta(ge=0, le=1)] = 1
    short_page_is_last: bool = False
    total: str | None = None  # the path to the length of the whole list
    total_header: _Header | None = None

    @property
    def is_numbered(self) -> bool:
        """Whether any page can be asked for, without those before it."""
        return self.style in ("page", "offset")

    def params(self, position: int | str | None, size: int) -> dict[str, str]:
        """The query string of a page."""
        params = {self.size_param: str(size)} if self.size_param else {}
        return params if position is None else params | {self.param or self.style: str(position)}

    def __post_init__(self) -> None:
        if (self.total or self.total_header) and not self.is_numbered:
            raise InputError(
                f"paging has a total, which a list in the style {self.style} does not use, since "
                "it says itself where it ends. Remove it."
            )


class Directory(_Table, frozen=True):
    """A list of all accounts. Without `paging`, it is paged as the other lists are."""

    url: _Url
    items: str = ""
    paging: Paging | None = None


class RestApi(_Table, frozen=True):
    """The description of an API."""

    followers: Followers
    following: Following
    paging: Paging
    fields: Fields = Fields()
    profile: ById | None = None
    lookup: ByHandle | None = None
    jump: Single | None = None
    count: Count | None = None
    counts_in_lists: bool = False
    counts_track_lists: bool = False
    population: str = "every account of the API"
    directory: Directory | None = None
    keep: Condition | None = None

    @property
    def lists_need_handles(self) -> bool:
        """Whether a list's address has an account's handle, which may change."""
        return "{handle}" in self.followers.url + self.following.url

    @property
    def directory_paging(self) -> Paging:
        """How the directory goes on."""
        return (self.directory and self.directory.paging) or self.paging

    def __post_init__(self) -> None:
        if self.directory and self.jump:
            raise InputError("api has both a jump and a directory. Remove one of them.")
        if self.directory and not self.directory_paging.is_numbered:
            raise InputError(
                "A directory gives jumps only if any page can be asked for. Give it a paging of "
                "its own in the style page or offset, or give a frame instead."
            )
        if self.following.verify and not self.profile:
            raise InputError("verify looks accounts up by their ids. Describe that as profile.")
        if self.lists_need_handles and self.fields.handle is None:
            raise InputError("A list's url has {handle}. Say in fields where a handle is.")
        if self.lists_need_handles and not self.profile and self.fields.handle != self.fields.id:
            raise InputError(
                "A list's url has {handle}, so an id's handle must be looked up. Describe that as "
                "profile. If the API cannot, give id the same path as handle in fields."
            )


def dig(value: Any, path: str) -> object:
    """What is at a path, or `ABSENT`."""
    for key in filter(None, path.split(".")):
        if isinstance(value, list) and key.isdecimal() and int(key) < len(value):
            value = value[int(key)]
        elif isinstance(value, dict) and key in value:
            value = value[key]
        else:
            return ABSENT
    return value

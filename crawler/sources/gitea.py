"""Gitea, and its fork Forgejo: the users of one server, as a described API.

Lists are addressed by login, and only an id outlasts a rename. Organisations can be followed, and
look just like users in a list. They follow no one, though, and the search for users omits them.
"""

import re
from dataclasses import replace
from typing import Self

from ..errors import InputError
from . import description
from .base import Access, Defaults, login_in
from .rest import RestSource

_ROOT = "/api/v1"
_API = description.RestApi(
    followers=description.Followers(url=_ROOT + "/users/{handle}/followers", order="oldest"),
    following=description.Following(
        url=_ROOT + "/users/{handle}/following", verify={"following_count": [0]}
    ),
    paging=description.Paging(
        style="page", size=50, size_param="limit", total_header="X-Total-Count"
    ),
    fields=description.Fields(
        handle="login", followers="followers_count", following="following_count", joined="created"
    ),
    profile=description.ById(url=_ROOT + "/users/search?uid={id}", items="data"),
    lookup=description.ByHandle(url=_ROOT + "/users/{handle}"),
    directory=description.Directory(url=_ROOT + "/users/search", items="data"),
    # An administrator's token is shown private users too, and a private user's is shown itself.
    keep={"visibility": ["public", "limited"]},
    counts_in_lists=True,
    population="the users of this server, without organisations and private users",
)


class GiteaSource(RestSource):
    """Accounts are stored by the server's own id."""

    names = "gitea", "forgejo"
    network = "Gitea or Forgejo"
    # Codeberg is reported to allow 4,000 requests in 30 minutes.
    defaults = Defaults(rate="2/s", concurrency=2, budget=10_000)
    unknown_hint = "Check its spelling and the server's address. A private user has no rank."
    normalise = staticmethod(login_in)
    _not_kept = "it is a private user"
    _not_verified = "it is an organisation, and only users are ranked"

    @classmethod
    def open(cls, access: Access) -> Self:
        if not access.has_token:
            raise InputError(
                "Gitea and Forgejo show lists of followers only with a token. Make one with the "
                "scope read:user under Settings, Applications, export it in a variable, and name "
                "that with --token-env."
            )
        server = access.address.rstrip("/").removesuffix(_ROOT)
        return cls(replace(access, address=server).transport(), _API)

    @staticmethod
    def profile_url(api_url: str) -> str:
        return api_url.rstrip("/") + "/{handle}"

    def is_id(self, text: str) -> bool:
        return bool(re.fullmatch("[1-9][0-9]{0,17}", text))

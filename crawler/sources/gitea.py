"""Gitea, and its fork Forgejo: the users of one server, as a described API.

Lists are addressed by login, and only an id outlasts a rename. Organisations can be followed, and
look just like users in a list. They follow no one, though, and the search for users omits them.
Neither server promises any order for a list.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Self

from crawlrank.estimator.queries import Answer, Gone, Profile, Query

from ..errors import InputError, SourceError
from ..http.meter import Meter
from ..naming import Naming
from . import description
from .base import Access, Defaults
from .forge_names import GiteaNaming
from .rest import RestSource
from .rest_replies import meets

_ROOT = "/api/v1"
_LIMITED: description.Condition = {"visibility": ["limited"]}
_API = description.RestApi(
    followers=description.Followers(url=_ROOT + "/users/{handle}/followers"),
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
    # In the order of logins, which Gitea keeps to all the same, every sign-up would move the pages.
    directory=description.Directory(url=_ROOT + "/users/search?sort=oldest", items="data"),
    # An administrator's token is shown private users too, and a private user's is shown itself.
    keep={"visibility": ["public", "limited"]},
    counts_in_lists=True,
    population="the users of this server, without organisations and private users",
)


class GiteaSource(RestSource):
    """Accounts are stored by the server's own id."""

    names = "gitea", "forgejo"
    network = "Gitea or Forgejo"
    directory_key = "oldest-first "
    description_key = "2"
    # Codeberg is reported to allow 2,000 requests in 10 minutes, and 4,000 in 30.
    defaults = Defaults(rate="2/s", concurrency=2, budget=10_000)
    unknown_hint = "Check its spelling and the server's address. A private user has no rank."
    _not_kept = "it is a private user"
    _not_verified = "it is an organisation, and only users are ranked"
    _limited_user: str | None = None  # the id of the first that was met
    _finds_limited_users = False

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
    def naming_at(address: str) -> Naming:
        return GiteaNaming(address)

    @staticmethod
    def profile_url(api_url: str) -> str:
        return api_url.rstrip("/") + "/{handle}"

    def caveats(self, targets: Sequence[Profile]) -> list[str]:
        if self._transport.base.host != "codeberg.org":
            return []
        return ["Codeberg's robots.txt is reported to disallow its API, so ask before you crawl."]

    async def answer(self, query: Query, meter: Meter) -> Answer:
        """With a "public only" token, Forgejo's search omits users whom its lists still show."""
        answer = await super().answer(query, meter)
        if self._limited_user and not self._finds_limited_users:
            if await self._by_id(self._limited_user, meter) == Gone():
                raise SourceError(
                    "The server's lists show limited users whom its search for users omits, so the "
                    'network cannot be counted. Use a token that is not "public only".'
                )
            self._finds_limited_users = True
        return answer

    def _member(self, account: object) -> Profile | Gone:
        member = super()._member(account)
        # An organisation may be limited too, but it follows no one.
        if isinstance(member, Profile) and member.outdegree and meets(account, _LIMITED):
            self._limited_user = self._limited_user or member.node
        return member

    def is_id(self, text: str) -> bool:
        return bool(re.fullmatch("[1-9][0-9]{0,17}", text))

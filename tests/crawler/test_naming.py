"""Whom a cell means on each network, and which column of a table holds the accounts."""

import pytest

from crawlrank import InputError
from crawlrank.crawler.files.lists import read_id_table
from crawlrank.crawler.files.parsing.text import TextFile
from crawlrank.runs.opening import naming_of

GITHUB = naming_of("github https://api.github.com")
ENTERPRISE = naming_of("github https://git.corp.example/api/v3")
CODEBERG = naming_of("gitea https://codeberg.org")
UNDER_A_PATH = naming_of("gitea https://corp.example/git")
MASTODON = naming_of("mastodon https://town.example")
BLUESKY = naming_of("bluesky https://public.api.bsky.app")


@pytest.mark.parametrize(
    ("naming", "cell", "name"),
    [
        (GITHUB, "1. **Ann-Lee**", "ann-lee"),
        (GITHUB, '- "ann"  # our founder', "ann"),
        (GITHUB, "github: ann", "ann"),
        (GITHUB, "Ann Lee (@ann)", "ann"),
        (GITHUB, "＠ann", "ann"),  # noqa: RUF001
        (GITHUB, "https://www.github.com/1234/", "@1234"),
        (GITHUB, "git@github.com:ann/notes.git", "ann"),
        (GITHUB, "https://github.com/sponsors/ann", "ann"),
        (GITHUB, "ann.github.io", "ann"),
        (GITHUB, '=HYPERLINK("https://github.com/ann","Bo")', "ann"),
        (GITHUB, "[@bo](https://github.com/ann) keeps https://github.com/cy/notes", "ann"),
        (GITHUB, "[@ann](https://twitter.com/ann)", None),
        (GITHUB, "@ann on Twitter", None),
        (GITHUB, "twitter.com/ann", None),
        (GITHUB, "https://github.com.evil.example/ann", None),
        (GITHUB, "https://github.com/topics/python", None),
        (GITHUB, "github.com/ann and github.com/bo", None),
        (GITHUB, "@ann@town.example", None),
        (GITHUB, "Ann Lee", None),
        (GITHUB, "http://[broken/ann", None),
        (ENTERPRISE, "https://git.corp.example/ann", "ann"),
        (ENTERPRISE, "https://github.com/ann", None),
        (CODEBERG, "https://ann.codeberg.page/", "ann"),
        (CODEBERG, "https://gitea.com/ann", None),
        (UNDER_A_PATH, "https://corp.example/git/ann.lee/notes", "ann.lee"),
        (UNDER_A_PATH, "https://corp.example/staff/ann", None),
        (MASTODON, "Ann@Town.Example", "ann"),
        (MASTODON, "https://town.example/deck/@ann/1109", "ann"),
        (MASTODON, "https://town.example/users/ann", "ann"),
        (MASTODON, "https://phanpy.social/#/town.example/a/1109", "1109"),
        (MASTODON, "https://far.example/web/accounts/1109", None),
        (MASTODON, "https://far.example/@ann", "ann@far.example"),
        (MASTODON, "https://town.example/@ann@far.example", "ann@far.example"),
        (MASTODON, "https://medium.com/@ann", None),
        (MASTODON, "https://town.example/about", None),
        (BLUESKY, "Find me at ann.bsky.social!", "ann.bsky.social"),
        (BLUESKY, "at://did:plc:abc/app.bsky.feed.post/3k", "did:plc:abc"),
        (BLUESKY, "https://bsky.app/profile/did:web:Host%3A8080", "did:web:Host%3A8080"),
        (BLUESKY, "@Straße.example", "xn--strae-oqa.example"),
        (BLUESKY, "works at uni-north.example", None),
        (BLUESKY, "https://www.facebook.com/profile/ann.lee", None),
        (BLUESKY, "ann@uni-north.example", None),
        (BLUESKY, "handle.invalid", None),
    ],
)
def test_a_cell_gives_its_account_or_none(naming, cell, name):
    found = naming.account_in(cell)
    assert (found and found.name) == name
    assert not found or naming.account_in(found.written).name == name


def accounts(naming, text):
    mentions = map(naming.account_in, read_id_table(TextFile(text.encode()), naming).ids)
    return " ".join(each.name if each else "?" for each in mentions)


@pytest.mark.parametrize(
    ("naming", "text", "names"),
    [
        (GITHUB, "ann\nlogin\nblog\n", "ann login blog"),
        (GITHUB, "blog\nann\n", "blog ann"),
        (
            GITHUB,
            "ann\nhttps://github.com/bo\nhttps://github.com/cy\ngithub.com/di\n",
            "ann bo cy di",
        ),
        (GITHUB, "https://twitter.com/ann\nbo\ncy\n", "? bo cy"),
        (GITHUB, "People I follow\n\nlogin\nann\n", "ann"),
        (GITHUB, "Exported,2026-01-02\nhandle,team\nann,red\n", "ann"),
        (GITHUB, "id\n5\n9\n", "5 9"),
        (GITHUB, "id,github_id\n1,500\n2,900\n", "500 900"),
        (GITHUB, "id,login,GitHub followers\n5,ann,3\n9,bo,7\n", "ann bo"),
        (GITHUB, "login,repo\nann,https://github.com/cy/a\nbo,https://github.com/di/b\n", "ann bo"),
        (
            GITHUB,
            "username,Has GitHub,Link\nx1,yes,github.com/ann\nx2,yes,github.com/bo\n",
            "ann bo",
        ),
        (GITHUB, "platform,handle\ngithub,ann\nTwitter,bo\nGitHub,cy\n", "ann cy"),
        (GITHUB, "Ann Lee,ann,Oslo\nBo Lund,bo,Rome\nCy Day,cy,Bonn\n", "ann bo cy"),
        (
            MASTODON,
            "username,url\nann,https://far.example/@ann\nbo,https://town.example/@bo\n",
            "ann@far.example bo",
        ),
        (
            BLUESKY,
            "handle,manager\nann.example,cy.bsky.social\nbo.example,di.bsky.social\n",
            "ann.example bo.example",
        ),
        (
            BLUESKY,
            "# Friends\n\nSome:\n* ann.example\n\nAnd, at work:\n* @bo.example, our chair\n",
            "ann.example bo.example",
        ),
    ],
)
def test_the_column_and_its_first_row_are_found(naming, text, names):
    assert accounts(naming, text) == names


@pytest.mark.parametrize(
    "text",
    [
        "id,name\n5,Ann Lee\n9,Bo Lund\n",
        "Name,City\nAnn,Oslo\nBo,Rome\n",
        "Name,Twitter\nAnn Lee,@ann\nBo Lund,@bo\n",
        "Twitter\nann\nbo\n",
        "GitHub (old),GitHub (new)\nann,cy\nbo,di\n",
        "login,Sponsor\nann,github.com/cy\nbo,github.com/di\n",
    ],
)
def test_a_column_that_would_be_a_guess_is_asked_for(text):
    with pytest.raises(InputError, match="Say so with --id-column"):
        accounts(GITHUB, text)


def test_no_other_column_stands_in_for_an_empty_one_that_names_the_network():
    with pytest.raises(InputError, match="holds no ids"):
        accounts(GITHUB, "username,GitHub\nann,\nbo,\n")

from pathlib import Path

import pytest

from crawlrank import InputError
from crawlrank.config import load_config


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_accents_are_read_in_any_usual_encoding(encoding):
    Path("saved.toml").write_bytes('[estimate]\ncontact = "Renée Läte"\n'.encode(encoding))
    assert load_config("saved.toml").estimate == {"contact": "Renée Läte"}


def test_a_described_api_must_have_its_own_kind():
    described = (Path(__file__).parents[2] / "examples/rest.toml").read_text()
    Path("saved.toml").write_text(described.replace('kind = "rest"', 'kind = "plain"'))
    with pytest.raises(InputError, match=r"kind is 'plain'\. Write \"rest\""):
        load_config("saved.toml")

from pathlib import Path

import pytest

from crawlrank import InputError
from crawlrank.config import load_config


def test_a_guessed_encoding_is_refused_only_where_it_could_change_a_value():
    Path("comment.toml").write_bytes('# Zoé\ndb = "a"\n'.encode("cp1252"))
    assert load_config("comment.toml").db == "a"
    Path("value.toml").write_bytes('db = "Zoë"\n'.encode("cp850"))
    with pytest.raises(InputError, match="Save it as UTF-8"):
        load_config("value.toml")

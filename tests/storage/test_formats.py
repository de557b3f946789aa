"""Format 2's packing, and what the first release wrote. The fixtures never change."""

import json
import shutil
import sqlite3
import subprocess
import sys
from base64 import b32encode
from itertools import count
from pathlib import Path
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from crawlrank.storage.database import uri_of
from crawlrank.storage.packing import pack, unpack
from tests.storage.support import FIXTURE, exported, sql
from tests.support import ROOT, cli, cli_json, essence

OLD_EXPORT = ROOT / "tests/fixtures/format-1.jsonl.gz"
DID = "did:plc:ewvi7nxzyoun6zhxrhs64oiz"

# Opens a database to write, and kills itself as SQLite starts on the nth statement.
KILLED = """
import asyncio, os, pathlib, signal, sqlite3, sys
sys.path.insert(0, sys.argv[1])
from storage.database import Database
left, connect = int(sys.argv[2]), sqlite3.connect

def trace(statement):
    global left
    if (left < int(sys.argv[2]) or "journal_mode" in statement) and (left := left - 1) < 0:
        os.kill(os.getpid(), signal.SIGKILL)

def traced(*arguments, **keywords):
    connection = connect(*arguments, **keywords)
    connection.set_trace_callback(trace)
    return connection

async def main():
    async with Database.open(pathlib.Path("db")):
        pass

sqlite3.connect = traced
asyncio.run(main())
"""

ids = st.text("abcdefghijklmnopqrstuvwxyz234567", min_size=22, max_size=26).map("did:plc:".__add__)


@given(st.lists(ids | st.text() | st.just("did:plc:" + "a" * 24)))
def test_packing_loses_nothing(texts):
    body = json.dumps(texts, ensure_ascii=False).encode()
    assert unpack(pack(body)) == unpack(body) == body


def test_a_packed_answer_reads_the_same_in_every_release():
    stored = bytes.fromhex("0123d2b0c412a07c493ec4050025aa8fb6f9c3a8df64f789e5ee3919")
    assert unpack(stored) == b'{"type":"profile","node":"%b","handle":"atproto.com"}' % DID.encode()


def test_an_id_takes_its_fifteen_bytes_and_little_more():
    hashes = (b32encode(Random(seed).randbytes(15)).decode().lower() for seed in range(1000))
    entries = [{"type": "profile", "node": f"did:plc:{letters}"} for letters in hashes]
    assert len(pack(json.dumps(entries).encode())) < 15.5 * len(entries)


def test_damage_to_a_packed_answer_is_noticed():
    packed = pack(json.dumps([DID]).encode())
    for spoilt in (packed[:-1], packed[:3], packed + b"x", b"\x01\xff\xff"):
        with pytest.raises(ValueError, match=r"do not match|invalid"):
            unpack(spoilt)
    cli("cache", "import", OLD_EXPORT, "--db", "db")
    sql("db", "UPDATE answers SET body = (SELECT body FROM answers WHERE kind = 'info')")
    assert "damaged" in cli("replay", "--db", "db", "--run", 1, "--delta", 0.1, status=1).stderr


def test_an_old_export_imports_whole_takes_less_room_and_replays():
    shutil.copyfile(FIXTURE, "old")
    cli("cache", "import", OLD_EXPORT, "--db", "new")
    assert exported("new") == exported("old")
    for run in (1, 2, 3):
        old, new = (cli_json("replay", "--db", db, "--run", run) for db in ("old", "new"))
        assert essence(*old) == essence(*new)
    old, new = (
        sum(h["bytes"] for h in cli_json("cache", "show", "--db", db)) for db in ("old", "new")
    )
    assert new < old / 2


def test_an_old_file_is_read_where_it_lies(monkeypatch):
    shutil.copyfile(FIXTURE, "db")
    opened, connect = [], sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: opened.append(a[0]) or connect(*a, **k))
    cli("replay", "--db", "db")
    assert set(opened) == {uri_of(Path("db").absolute())}
    assert Path("db").read_bytes() == FIXTURE.read_bytes()


def test_a_kill_at_any_statement_of_the_migration_loses_nothing():
    shutil.copyfile(FIXTURE, "old")
    before, formats = exported("old"), []
    for statement in count(1):
        for leftover in Path().glob("db*"):
            leftover.unlink()
        shutil.copyfile(FIXTURE, "db")
        ran = subprocess.run([sys.executable, "-c", KILLED, ROOT, str(statement)])
        formats += sql("db", "PRAGMA user_version")[0]
        cli("cache", "prune", "--older-than", "9000w", "--db", "db")
        assert (sql("db", "PRAGMA user_version"), exported("db")) == ([(3,)], before)
        if ran.returncode != -9:
            break
    assert (ran.returncode, formats[-1]) == (0, 3)
    assert formats.count(1) >= 5

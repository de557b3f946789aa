"""Input past each stated limit, given to the command and to the service under a cap of 1 GB."""

import bz2
import gzip
import io
import json
import os
import re
import resource
import subprocess
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from urllib.error import HTTPError
from urllib.request import urlopen

import xlsxwriter
import xlwt

from .processes import COMMAND, server
from .report import Table

CAP_BYTES, MOST_SECONDS = 10**9, 5  # of address space, and of CPU
SMALL = "generated:50"


def workbook(cells):
    with xlsxwriter.Workbook(saved := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for place, text in cells:
            sheet.write(*place, text)
    return saved.getvalue()


def old_workbook(cells):
    sheet = (book := xlwt.Workbook()).add_sheet("One")
    for place, text in cells:
        sheet.write(*place, text)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def numbers(count, form=b"%d\n"):
    return b"".join(form % n for n in range(count))


# Each has its content, and words of the refusal. With none, it must be read.
LISTS = {
    "A gzip of 2 MB with 2 GB in it": (lambda: gzip.compress(b"1\n" * 2**24) * 64, "times its|MiB"),
    "A workbook with a cell at CM1048576": (
        lambda: workbook([((0, 0), "id"), ((1, 0), "7"), ((2**20 - 1, 90), "x")]),
        "",
    ),
    "An xls with a cell at IV65536": (
        lambda: old_workbook([((0, 0), "id"), ((1, 0), "7"), ((2**16 - 1, 255), "x")]),
        "",
    ),
    "An xls that repeats one text to 2 GB": (
        lambda: old_workbook([((n, 0), "x" * 30_000) for n in range(2**16)]),
        "MiB",
    ),
    "A workbook of scattered cells": (
        lambda: workbook([((40 * n, 40 * n), "7") for n in range(400)]),
        "scattered",
    ),
    "A workbook that repeats one text to 3 GB": (
        lambda: workbook([((n, 0), "x" * 30_000) for n in range(100_000)]),
        "MiB",
    ),
    "A list of 129 MiB": (lambda: numbers(129 * 2**10, b"%01023d\n"), "MiB"),
    "A list of 500,001 rows": (lambda: numbers(500_001), "rows"),
    "A list of over 5,000,000 cells": (
        lambda: gzip.compress(
            b"id" + b",a" * 999 + b"\n" + numbers(5001, b"%d" + b",a" * 999 + b"\n"), 1
        ),
        "cells|4 MiB",
    ),
    "100,001 targets": (lambda: numbers(100_001), "targets|rows"),
}
GRAPHS = {
    "A packed graph with 4 GB in it": (lambda: bz2.compress(b"1 2\n" * 2**18) * 4000, "times its"),
    "A line of 17 million characters": (lambda: b"a" * 17_000_000, "characters"),
    "An id of 513 characters": (lambda: b"a " + b"b" * 513, "more than 512"),
    "A matrix of 50,000,001 accounts": (
        lambda: b"%%MatrixMarket matrix coordinate pattern general\n50000001 50000001 0\n",
        "50,000,000",
    ),
    "GraphML of 201 levels": (lambda: b"<graphml>" + b"<graph>" * 200, "nested"),
}
REPLIES = {
    "A reply of 65 MiB": (lambda: b" " * 65 * 2**20, "64 MiB"),
    "A reply nested 100,000 deep": (lambda: b'{"a":' + b"[" * 100_000, "nested"),
    "A reply with 5,000,001 entries": (
        lambda: b'{"children":[],"parents":["1"' + b',"1"' * 5_000_000 + b"]}",
        "5,000,000 entries",
    ),
    "A reply with an id of 513 characters": (
        lambda: json.dumps({"children": [], "parents": ["1" * 513]}).encode(),
        "length <= 512",
    ),
}
LONG_CURSOR = json.dumps(
    {"did": "did:plc:a", "handle": "a.test", "items": [], "cursor": "c" * 4097}
)


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (CAP_BYTES, CAP_BYTES))


def command(*arguments):
    """What a command complained of, and its CPU time with Python's start-up."""
    words = [*COMMAND, *arguments]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, **pipes, preexec_fn=capped, text=True) as run:
        said = run.stderr.read()
        _, status, usage = os.wait4(run.pid, 0)
    return said * bool(status), usage.ru_utime + usage.ru_stime


def served(source, ask):
    """The same of a service with one source, which must still be up afterwards."""
    Path("lab.toml").write_text(
        "[sources.lab]\n" + "".join(f"{k} = {v!r}\n" for k, v in source.items())
    )
    with server("serve", "--config", "lab.toml", "--db", "served", preexec_fn=capped) as running:
        before = cpu_seconds(running.process.pid)
        try:
            said = ask(running.url + "/v1")
        except HTTPError as refusal:
            said = refusal.read().decode()
        urlopen(f"{running.url}/healthz").close()
        return said, cpu_seconds(running.process.pid) - before


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def upload(url):
    urlopen(f"{url}/lists", Path("input").read_bytes()[: 4 * 2**20 + 1]).close()
    return ""


def job(*targets):
    def ask(url):
        with urlopen(
            f"{url}/estimates", json.dumps({"source": "lab", "targets": targets}).encode()
        ) as reply:
            address = f"{url}/estimates/{json.load(reply)['id']}"
        while (now := json.load(urlopen(address)))["state"] in ("queued", "running"):
            time.sleep(0.1)
        return now["error"] or ""

    return ask


@contextmanager
def replying(body):
    """An API that describes itself, and gives one reply to all else."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            sent = b'{"nodes": 9, "queries": ["jump", "neigh"]}' if self.path == "/info" else body
            self.send_response(200)
            self.send_header("Content-Length", str(len(sent)))
            self.end_headers()
            self.wfile.write(sent)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as api:
        api.handle_error = lambda *_: None  # the client hangs up on what is too long
        Thread(target=api.serve_forever).start()
        try:
            yield f"http://127.0.0.1:{api.server_port}"
        finally:
            api.shutdown()


def both(source, *targets):
    """A source's faults, in a command and in a job. Only the waits between retries are cut."""
    source |= {"backoff": 0.001}
    in_service = served(source, job(*targets))
    return command("estimate", *targets, "--source", "lab", "--config", "lab.toml"), in_service


def at_start(config):
    """A source or a config file that is refused when the command or the service starts."""
    Path("start.toml").write_text(config)
    flags = "--config", "start.toml", "--db", "db"
    return command("estimate", "1", "--source", "lab", *flags), command(
        "serve", "--port", "0", *flags
    )


def trials():
    """Each with its name, the words that it should get, and how it went in both."""
    small, lab = {"kind": "file", "path": SMALL}, '[sources.lab]\nkind = "file"\n'
    for name, (content, words) in LISTS.items():
        Path("input").write_bytes(content())
        yield (
            name,
            words,
            command("exact", "--source", SMALL, "--targets", "input"),
            served(small, upload),
        )
    yield "A target of 513 characters", "512", *both(small, "1" * 513)
    for name, (content, words) in GRAPHS.items():
        Path("input").write_bytes(content())
        yield name, words, *at_start(f'{lab}path = "input"')
    Path("input").write_bytes(b"1\n" * 50_000_002)
    yield "A frame of 50,000,002 rows", "rows", *at_start(f'{lab}path = "{SMALL}"\nframe = "input"')
    yield "A generated graph of 11 million", "at most", *at_start(f'{lab}path = "generated:11m"')
    yield "A config file of 2 MiB", "1 MiB", *at_start(lab + "#" * 2**21)
    for name, (content, words) in REPLIES.items():
        with replying(content()) as url:
            yield name, words, *both({"kind": "plain", "base_url": url}, "1")
    with replying(LONG_CURSOR.encode()) as url:
        bluesky = {"kind": "bluesky", "base_url": url, "directory_url": url, "rate": "none"}
        pack = "https://bsky.app/profile/a.test/lists/1"
        Path("input").write_text("did:plc:a\n")
        yield "A cursor of 4,097 characters", "4096", *both(bluesky | {"frame": "input"}, pack)


def limits():
    """The CPU time that input past each limit takes, under a cap of 1 GB."""
    rows, faults, home = [], [], Path.cwd()
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        for name, words, *outcomes in trials():
            rows.append([name])
            for said, seconds in outcomes:
                right = re.search(words or "^$", said) and "Traceback" not in said
                faults += [f"{name}: {said[-300:]}"] * (not right or seconds > MOST_SECONDS)
                rows[-1].append(f"{seconds:.1f} s" + ("" if right else ", wrong"))
        os.chdir(home)
    print(*faults, sep="\n")
    return Table(["Input", "Command", "Service"], rows, faulty=bool(faults))

"""Running the real commands as other processes."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from tempfile import TemporaryFile
from urllib.request import urlopen

COMMAND = [sys.executable, "-m", "crawlrank"]


@dataclass(frozen=True)
class Server:
    """A running `simulate` or `serve`."""

    process: subprocess.Popen
    url: str

    def stats(self) -> dict[str, int]:
        """A simulator's own counts."""
        with urlopen(f"{self.url}/_stats") as reply:
            return json.load(reply)


def free_port() -> str:
    """For a server that has to be told its port."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        return str(free.getsockname()[1])


@contextmanager
def server(*arguments: object, **popen: object) -> Iterator[Server]:
    """Start a server on a free port of loopback, and stop it afterwards."""
    with TemporaryFile("ab+") as log:
        command = [*COMMAND, *map(str, arguments), "--port", "0"]
        process = subprocess.Popen(command, stderr=log, **popen)
        try:
            while not (url := re.search(rb"http://[0-9.]+:[0-9]+\D", _text(log))):
                if process.poll() is not None:
                    raise RuntimeError(_text(log).decode())
                time.sleep(0.05)
            yield Server(process, url[0][:-1].decode())
        finally:
            process.terminate()
            process.wait()


def _text(log) -> bytes:
    return os.pread(log.fileno(), 2**16, 0)


def measured(*arguments: object) -> tuple[dict, float, float]:
    """A command's first result, its seconds, and its peak memory in MB."""
    started = time.perf_counter()
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments), "--json"], stdout=subprocess.PIPE
    ) as run:
        output = run.stdout.read()
        _, _, usage = os.wait4(run.pid, 0)
    return json.loads(output.splitlines()[0]), time.perf_counter() - started, usage.ru_maxrss / 1024

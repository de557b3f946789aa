"""Running the real commands as other processes."""

import ctypes
import json
import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from urllib.request import urlopen

COMMAND = [sys.executable, "-m", "crawlrank"]


@dataclass(frozen=True)
class Server:
    """A running `simulate` or `serve`."""

    process: subprocess.Popen
    url: str

    def stats(self) -> dict:
        """A simulator's own counts."""
        with urlopen(f"{self.url}/_stats") as reply:
            return json.load(reply)


def cpu_seconds(process: subprocess.Popen) -> float:
    """What a running process has used so far, in all its threads. This needs Linux."""
    clock = ctypes.c_int()
    if error := ctypes.CDLL(None).clock_getcpuclockid(process.pid, ctypes.byref(clock)):
        raise OSError(error, os.strerror(error))
    return time.clock_gettime(clock.value)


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


@contextmanager
def service(config: str, **popen: object) -> Iterator[Server]:
    """Start `serve` with this text as its config file, and with a new database."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "config.toml"
        path.write_text(config)
        with server("serve", "--config", path, "--db", Path(folder) / "db", **popen) as running:
            yield running


def run_command(*arguments: object, check: bool = True, timeout: float | None = None):
    """Run crawlrank to its end and keep its output. It is killed at the timeout."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=check, timeout=timeout)


def results_of(*arguments: object, timeout: float | None = None) -> list[dict]:
    """The results that a command prints."""
    output = run_command(*arguments, "--json", timeout=timeout).stdout
    return [json.loads(line) for line in output.splitlines()]


@dataclass(frozen=True)
class Measured:
    """What a program printed, and what it took."""

    output: bytes
    seconds: float
    cpu_seconds: float
    peak_bytes: int

    @property
    def result(self) -> dict:
        return json.loads(self.output)


def measured(*command: object, **popen: object) -> Measured:
    """Run any program. A child's peak memory counts its parent's, so a small process starts it."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_measure, list(map(str, command)), popen).result()


def _measure(command: list[str], popen: dict) -> Measured:
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, **popen) as run:
        output = run.stdout.read()
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    seconds = time.perf_counter() - started
    return Measured(output, seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)

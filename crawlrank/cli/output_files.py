"""Every file that a command writes: whole or not at all, and never over a database or an input.

A command makes an `OutputFile` before it begins its work, so that a refusal costs no request.
"""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from typing import IO

from ..crawler.errors import InputError
from ..runs.opening import file_key
from ..storage.database import Database
from ..storage.recording import any_plan_has

_SQLITE = b"SQLite format 3\0"
_BESIDE_A_DATABASE = "-wal", "-shm", "-journal", "-lock"
# While it has a file open, each program keeps a file with such a name beside it.
_OWNER_FILES = {"Excel": "~${}", "LibreOffice": ".~lock.{}#"}


class OutputFile:
    """A place that may be written, or stdout for "-". A `private` file is its owner's alone."""

    def __init__(self, name: Path, inputs: Iterable[str | None], *, private: bool = False) -> None:
        self.name = name
        self._inputs = [_real(each) for each in inputs if each]
        self._mode = 0o600 if private else 0o666
        self._path = _real(name)  # so that a link stays a link
        self._is_stdout = str(name) in ("-", "/dev/stdout")
        self._is_stream = os.path.exists(name) and not os.path.isfile(name)  # a pipe or a device
        if not (self._is_stdout or self._is_stream):
            with self._explained():
                self._check()
                with self._draft() as (_, file):
                    file.write(b"\n")  # which a full disk refuses

    def is_same_as(self, other: "OutputFile") -> bool:
        """Whether writing one would replace the other."""
        return not (self._is_stdout or self._is_stream) and _are_same(self._path, other._path)

    async def check_against_runs(self, database: Database) -> None:
        """A command that works on a recording has the inputs of its runs as its own."""
        if self._path.is_file() and await any_plan_has(database, file_key(self._path)):
            raise InputError(f"{self.name} was an input of a recorded run. Choose another name.")

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """A file that takes the old one's place and permissions, once it is whole."""
        if self._is_stdout:
            yield sys.stdout.buffer
        elif self._is_stream:
            with self._explained(), self.name.open("wb") as stream:
                yield stream
        else:
            with self._explained(), self._draft() as (draft, file):
                yield file
                file.flush()
                os.fsync(file.fileno())
                file.close()
                self._check()  # a crawl may have taken hours
                draft.replace(self._path)

    def write(self, content: bytes) -> None:
        """All of the file."""
        with self.open() as file:
            file.write(content)

    def _check(self) -> None:
        name, path = self.name, self._path
        owners = [Path(str(path).removesuffix(end)) for end in ("", *_BESIDE_A_DATABASE)]
        if any(map(_is_database, owners)):
            raise InputError(f"{name} is a database, or a part of one. Choose another name.")
        if any(_are_same(one, other) for one in (*owners, *path.parents) for other in self._inputs):
            raise InputError(f"{name} is also an input of this command. Choose another name.")
        if not path.exists():
            return
        for program, owner_file in _OWNER_FILES.items():
            if os.path.exists(lock := path.with_name(owner_file.format(path.name))):
                raise InputError(
                    f"{name} is open in {program}. Close it there, or choose another name. If it "
                    f"is not open, delete {lock.name}."
                )
        if not path.stat().st_mode & 0o222:
            raise InputError(f"{name} is read-only. Make it writable, or choose another name.")
        path.open("r+b").close()  # Windows refuses this while another program has the file open

    @contextmanager
    def _draft(self) -> Iterator[tuple[Path, IO[bytes]]]:
        """A new file beside the path, which is deleted unless it has been moved."""
        draft, exists = self._path.with_name(f".crawlrank-{token_hex(8)}"), self._path.exists()
        mode = 0o600 if exists else self._mode
        try:
            with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                if exists:
                    _copy_permissions(self._path, draft)
                yield draft, file
        finally:
            draft.unlink(missing_ok=True)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause, cure = error.strerror, "Choose another place."
            if isinstance(error, FileNotFoundError):
                cause = "its folder is missing"
            elif isinstance(error, PermissionError) and os.path.exists(self._path):
                cure = "If it is open in Excel or another program, close it, or choose another."
            raise InputError(f"Cannot write {self.name}: {cause}. {cure}") from None


def _real(name: str | Path) -> Path:
    return Path(os.path.realpath(os.path.expanduser(name)))


def _are_same(one: Path, other: Path) -> bool:
    """Names may differ by a hard link, or by their case."""
    with suppress(OSError):
        return one.samefile(other)
    return one == other


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SQLITE)) == _SQLITE


def _copy_permissions(old: Path, new: Path) -> None:
    if hasattr(os, "chown"):
        status = old.stat()
        for owner in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):  # only root may give a file away
                os.chown(new, *owner)
    shutil.copystat(old, new)  # which has the access control list too
    os.utime(new)

"""From a file's bytes to its lines. Packing and encoding are told from the content."""

import io
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from ...errors import InputError
from ...limits import LINE_CHARACTERS
from .packing import DAMAGE, Members, UnreadableError, check_size, is_data, unpacked

_CHUNK = 2**20
_START_CHARACTERS = 4000


class Input:
    """Something that is being read. `notices` tell the user what was done with it."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.notices: list[str] = []

    def error(self, problem: str, line: int | None = None) -> InputError:
        """An error about this input."""
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {problem}")

    def library(self, module: str, *, extra: str, needed_for: str) -> Any:
        """An optional library, or an error that names the extra which installs it."""
        try:
            return import_module(module)
        except ImportError:
            raise self.error(
                f"reading {needed_for} needs {module.partition('.')[0]}. "
                f"Install it with: pip install 'crawlrank[{extra}]'"
            ) from None


class TextFile(Input):
    """A file that can be read more than once. It is refused if it unpacks to over `most_bytes`."""

    def __init__(
        self, origin: Path | bytes, encoding: str | None = None, *, most_bytes: int | None = None
    ) -> None:
        super().__init__(str(origin) if isinstance(origin, Path) else "standard input")
        self.most_bytes = most_bytes
        self._origin, self._encoding = origin, encoding
        self._members: Members = {}
        if isinstance(origin, Path) and origin.is_fifo():
            self._origin = origin.read_bytes()
        try:
            "".encode(encoding or "utf-8")
        except (LookupError, UnicodeError):
            raise InputError(
                f"There is no encoding {encoding!r}. Try utf-8, utf-16, cp1252 or shift_jis."
            ) from None

    @classmethod
    def standing_for(cls, original: Input, text: str | bytes) -> "TextFile":
        """Text that was made from another input, and reports in its name."""
        file = cls(text.encode(errors="replace") if isinstance(text, str) else text, "utf-8")
        file.name, file.notices = original.name, original.notices
        return file

    def first_part(self) -> Path | None:
        """If this is a folder, some file of data in it or below it."""
        folder = self._origin
        if not (isinstance(folder, Path) and folder.is_dir()):
            return None
        files = (path for path in folder.rglob("*") if path.is_file())
        return next((f for f in files if all(map(is_data, f.relative_to(folder).parts))), None)

    def begins_like(self, signature: str) -> bool:
        """Whether a pattern matches the `start`, in any case."""
        return bool(re.match(signature, self.start, re.IGNORECASE))

    @cached_property
    def start(self) -> str:
        """The first of the text, without blank lines and indents."""
        return re.sub(r"\s*\n\s*", "\n", next(self.chunks(), "").lstrip()[:_START_CHARACTERS])

    def first_bytes(self) -> bytes:
        """The start of the unpacked content, or of one part in a folder of Parquet files."""
        if (part := self.first_part()) and part.suffix == ".parquet":
            return TextFile(part).first_bytes()
        return next(self._bytes(), b"")

    def content(self) -> bytes:
        """All of the unpacked content."""
        return b"".join(self._bytes())

    def check_size(self, unpacked_bytes: int) -> None:
        """Refuse content past the limit that this file was given."""
        if self.most_bytes and unpacked_bytes > self.most_bytes:
            raise self.error(
                f"it holds more than {self.most_bytes >> 20:,} MiB, which is the limit. Check that "
                "it is the right file; if so, leave out some rows or columns."
            )

    def lines(self, longest: int = LINE_CHARACTERS) -> Iterator[str]:
        """The lines, without their ends."""
        for block in self.blocks(longest):
            yield from block[:-1].split("\n")

    def blocks(self, longest: int = LINE_CHARACTERS) -> Iterator[str]:
        """The text in pieces of whole lines, each of which ends in a line feed."""
        count = 0
        for block in self.chunks(rest_of_line=longest + 1):
            block += "\n" * (not block.endswith("\n"))
            count += block.count("\n")
            if len(block) - block.rfind("\n", 0, -1) - 2 > longest:
                problem = f"a line has more than {longest:,} characters. Is this the file?"
                raise self.error(problem, count)
            yield block

    def chunks(self, rest_of_line: int = 0) -> Iterator[str]:
        """The text in pieces, each with up to so many more characters to finish its last line."""
        encoding = self._detected_encoding
        with self._opened() as (_, stream):
            text = io.TextIOWrapper(stream, encoding)
            try:
                while chunk := text.read(_CHUNK) + text.readline(rest_of_line):
                    if "\0" in chunk:
                        raise self.error(
                            "it holds NUL characters, so this is not a text file, or is damaged. "
                            "Save it as CSV or plain text, or name its encoding with --encoding."
                        )
                    yield chunk.replace("\ufeff", "")
            except UnicodeError:
                raise self.error(
                    f"this is not a text file, or not one in {encoding}. Save it as CSV or plain "
                    "text in UTF-8, or name its encoding with --encoding."
                ) from None

    @cached_property
    def _detected_encoding(self) -> str:
        """The detector is shown the first piece that is not all ASCII, however late it comes."""
        telling = b""
        for chunk in self._bytes():  # to the end, so that what is too large is refused at once
            if not telling or (telling.isascii() and not chunk.isascii()):
                telling = chunk
        if self._encoding:
            return self._encoding
        from chardet import detect  # slow to import, and many commands read no text

        found = detect(telling, max_bytes=_CHUNK, prefer_superset=not telling.isascii())["encoding"]
        return found or "utf-8"

    def _bytes(self) -> Iterator[bytes]:
        """The unpacked bytes in pieces."""
        with self._opened() as (raw, stream):
            read = 0
            while chunk := stream.read(_CHUNK):
                self.check_size(read := read + len(chunk))
                check_size(read, raw.tell())
                yield chunk

    @contextmanager
    def _opened(self) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
        """The file as it is, and its unpacked content."""
        origin = self._origin
        try:
            with ExitStack() as stack:
                raw = origin.open("rb") if isinstance(origin, Path) else io.BytesIO(origin)
                size = stack.enter_context(raw).seek(0, io.SEEK_END)
                yield raw, unpacked(raw, size, stack, self._members)
        except UnreadableError as error:
            raise self.error(str(error)) from None
        except FileNotFoundError:
            raise self.error("there is no such file. Check the path.") from None
        except IsADirectoryError:
            raise self.error(
                "this is a folder, and not one of Parquet files. Give a file, or join the parts "
                "into one; a header that repeats does no harm."
            ) from None
        except PermissionError as error:
            raise self.error(
                f"{error.strerror}. Give a file that you may read, and close it if it is open in "
                "Excel."
            ) from None
        except DAMAGE as error:
            raise self.error(f"it is damaged or cut short ({error}). Fetch it again.") from None

"""From a file's bytes to its lines: compression, encodings and line ends.

Both are told from the content, never from the file's name. A legacy encoding is not guessed: a
list of ids has too little text for that, and charset-normalizer misreads most of them.
"""

import codecs
import io
import re
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...limits import LINE_CHARACTERS
from .packing import DAMAGE, Members, UnreadableError, check_size, is_data, unpacked

_CHUNK = 2**20
_MARKS = [  # the longer marks first: UTF-32's begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_BY_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_LEGACY = "cp1252"
_NO_TEXT = "this is not a text file. Save it as CSV or plain text."
_START_CHARACTERS = 4000


class Input:
    """Something that is being read. `notices` collects what had to be assumed."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.notices: list[str] = []

    def error(self, problem: str, line: int | None = None) -> InputError:
        """An error about this input."""
        return InputError(self._located(problem, line))

    def notice(self, oddity: str, line: int | None = None) -> None:
        """Note something about this input that the user should know."""
        self.notices.append(self._located(oddity, line))

    def library(self, module: str, *, extra: str, needed_for: str) -> Any:
        """An optional library, or an error that names the extra which installs it."""
        try:
            return import_module(module)
        except ImportError:
            raise self.error(
                f"reading {needed_for} needs {module.partition('.')[0]}. "
                f"Install it with: pip install 'crawlrank[{extra}]'"
            ) from None

    def _located(self, text: str, line: int | None) -> str:
        return f"{self.name}{f', line {line}' if line else ''}: {text}"


class TextFile(Input):
    """A file that can be read more than once."""

    def __init__(self, origin: Path | bytes, encoding: str | None = None) -> None:
        super().__init__(str(origin) if isinstance(origin, Path) else "standard input")
        self._origin = origin
        self._encoding = encoding
        self._members: Members = {}
        if isinstance(origin, Path) and origin.is_fifo():
            self._origin = origin.read_bytes()
        if encoding is not None:
            try:
                "".encode(encoding)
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
        return re.sub(r"\s*[\r\n]\s*", "\n", next(self.chunks()).lstrip()[:_START_CHARACTERS])

    def first_bytes(self) -> bytes:
        """The start of the unpacked content."""
        return next(self._bytes())

    def content(self) -> bytes:
        """All of the unpacked content."""
        return b"".join(self._bytes())

    def lines(self, longest: int = LINE_CHARACTERS) -> Iterator[str]:
        """The lines, without their ends."""
        for block in self.blocks(longest):
            yield from block[:-1].split("\n")

    def blocks(self, longest: int = LINE_CHARACTERS) -> Iterator[str]:
        """The text in pieces of whole lines, each of which ends in a line feed."""
        rest, count = "", 0
        for text in self.chunks():
            text = rest + text
            # A carriage return at the end may be the first half of a line end.
            held = len(text.rstrip("\r")) if len(text) < longest else len(text)
            block, rest = text[:held], text[held:]
            if "\r" in block:
                block = block.replace("\r\n", "\n").replace("\r", "\n")
            end = block.rfind("\n") + 1
            block, rest = block[:end], block[end:] + rest
            if max(len(rest), block.find("\n")) > longest:
                problem = f"a line has more than {longest:,} characters. Is this the file?"
                raise self.error(problem, count + 1)
            count += block.count("\n")
            if block:
                yield block
        if rest:
            yield rest.rstrip("\r") + "\n"

    def chunks(self) -> Iterator[str]:
        """The text in pieces."""
        decoder, lines = codecs.getincrementaldecoder(self._settled_encoding())(), 1
        for chunk in self._bytes():
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                if b"\0" in chunk and self._encoding == _LEGACY:
                    raise self.error(_NO_TEXT) from None
                lines += chunk[: getattr(error, "start", 0)].count(b"\n")
                problem = f"this is not {self._encoding} text. Name its encoding with --encoding."
                raise self.error(problem, lines) from None
            if "\0" in text:
                raise self.error(_NO_TEXT)
            lines += text.count("\n")
            yield text.replace("\ufeff", "")

    def _settled_encoding(self) -> str:
        if self._encoding is None:
            head = next(self._bytes())
            marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
            zeros = tuple(byte == 0 for byte in head[:4])
            self._encoding = marked or _BY_ZEROS.get(zeros) or self._utf8_or_legacy()  # type: ignore[arg-type]
        return self._encoding

    def _utf8_or_legacy(self) -> str:
        decoder, lines = codecs.getincrementaldecoder("utf-8")(), 1
        for chunk in self._bytes():
            try:
                decoder.decode(chunk, final=not chunk)
            except UnicodeDecodeError as error:
                lines += chunk[: error.start].count(b"\n")
                self.notice(
                    "not UTF-8, so the file was read as Windows-1252. "
                    "If ids look wrong, name its encoding with --encoding.",
                    lines,
                )
                return _LEGACY
            lines += chunk.count(b"\n")
        return "utf-8"

    def _bytes(self) -> Iterator[bytes]:
        """The unpacked bytes in pieces, and then an empty piece."""
        origin, read = self._origin, 0
        try:
            with ExitStack() as stack:
                raw = origin.open("rb") if isinstance(origin, Path) else io.BytesIO(origin)
                size = stack.enter_context(raw).seek(0, io.SEEK_END)
                stream = unpacked(raw, size, stack, self._members)
                while chunk := stream.read(_CHUNK):
                    check_size(read := read + len(chunk), size)
                    yield chunk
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
            raise self.error(f"{error.strerror}. Give a file that you may read.") from None
        except DAMAGE as error:
            raise self.error(f"it is damaged or cut short ({error}). Fetch it again.") from None
        yield b""

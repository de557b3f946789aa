"""From a file's bytes to its lines: compression, encodings and line ends.

Both are told from the content, never from the file's name.
"""

import bz2
import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO, Any, cast

from ..errors import InputError
from ..limits import EXPANSION, LINE_CHARACTERS

_CHUNK = 2**20
_ALWAYS_ALLOWED_BYTES = 32 * 2**20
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
_WORKBOOK_PARTS = frozenset(["[Content_Types].xml", "mimetype"])  # a zip with one stays packed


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
                lines += chunk[: getattr(error, "start", 0)].count(b"\n")
                problem = f"this is not {self._encoding} text. Name its encoding with --encoding."
                raise self.error(problem, lines) from None
            if "\0" in text:
                raise self.error("this is not a text file. Save it as CSV or plain text.")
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
        """The decompressed bytes in pieces, and then an empty piece."""
        try:
            with self._opened() as (stream, size):
                unpacked = 0
                while chunk := stream.read(_CHUNK):
                    unpacked += len(chunk)
                    self._check_size(unpacked, size)
                    yield chunk
        except FileNotFoundError:
            raise self.error("there is no such file. Check the path.") from None
        except (IsADirectoryError, PermissionError) as error:
            raise self.error(f"{error.strerror}. Give a file that you may read.") from None
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise self.error(f"it is damaged or cut short ({error}). Fetch it again.") from None
        yield b""

    def _check_size(self, unpacked: int, packed: int) -> None:
        if unpacked > max(_ALWAYS_ALLOWED_BYTES, EXPANSION * packed):
            raise self.error(
                f"it unpacks to more than {EXPANSION} times its size. "
                "If that is right, unpack it first."
            )

    @contextmanager
    def _opened(self) -> Iterator[tuple[IO[bytes], int]]:
        origin = self._origin
        with ExitStack() as stack:
            raw = origin.open("rb") if isinstance(origin, Path) else io.BytesIO(origin)
            stream: IO[bytes] = stack.enter_context(raw)
            size = stream.seek(0, io.SEEK_END)
            for _ in range(2):  # a zip may hold a compressed file
                stream.seek(0)
                magic = stream.read(10)
                stream.seek(0)
                if magic.startswith(b"PK\x03\x04"):
                    archive = zipfile.ZipFile(stream)
                    if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
                        stream = stack.enter_context(self._only_member(archive))
                    else:
                        self._check_size(sum(part.file_size for part in archive.infolist()), size)
                        stream.seek(0)
                elif magic.startswith(b"\x1f\x8b"):
                    stream = cast(IO[bytes], stack.enter_context(gzip.open(stream)))
                elif magic.startswith(b"BZh") and magic[4:] == b"1AY&SY":
                    stream = stack.enter_context(bz2.open(stream))
                elif magic.startswith(b"\xfd7zXZ"):
                    stream = stack.enter_context(lzma.open(stream))
            yield stream, size

    def _only_member(self, archive: zipfile.ZipFile) -> IO[bytes]:
        extras = (".", "readme", "license", "licence", "meta.")
        names = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not Path(name).name.lower().startswith(extras)
        ]
        if len(names) != 1:
            raise self.error(f"the archive holds {len(names)} files. Unpack the one that you mean.")
        try:
            return archive.open(names[0])
        except (RuntimeError, NotImplementedError):
            raise self.error("the archive is encrypted or unusual. Unpack it first.") from None

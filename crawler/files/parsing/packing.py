"""Getting at what is inside a compressed file or an archive, and naming what cannot be read."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import IO, TypeAlias, cast

from ...limits import EXPANSION

DAMAGE = OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError
# By layer, the member that a tar archive is read for. Finding it takes unpacking all the others.
Members: TypeAlias = dict[int, tarfile.TarInfo]

_ALWAYS_ALLOWED_BYTES = 32 * 2**20
_LAYERS = 3  # such as a compressed file in a compressed tar archive
_WORKBOOK_PARTS = frozenset(["[Content_Types].xml", "mimetype"])  # a zip with one stays packed
_BESIDE_THE_DATA = ".", "_", "readme", "license", "licence", "meta.", "ent."
_UNPACK, _EXPORT = "Unpack it first", "Export the table as CSV or Parquet"
# How each begins, what it is, and the cure.
_UNREAD = {
    b"SQLite format 3\0": ("an SQLite database", f"{_EXPORT}; crawlrank's own goes with --db"),
    b"7z\xbc\xaf\x27\x1c": ("a 7z archive", _UNPACK),
    b"Rar!\x1a\x07": ("a RAR archive", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("compressed with Zstandard", _UNPACK),
    b"\x04\x22\x4d\x18": ("compressed with LZ4", _UNPACK),
    b"\x89HDF\r\n": ("an HDF5 file", _EXPORT),
    b"\x93NUMPY": ("an array of numpy's", _EXPORT),
    b"Obj\x01": ("an Avro file", _EXPORT),
    b"MATLAB 5.0 MAT": ("a MATLAB file", _EXPORT),
    b"%PDF-": ("a PDF", "Give the table from which it was made"),
    **dict.fromkeys([b"X\n\0\0", b"RDX2\n", b"RDX3\n"], ("an object of R's", _EXPORT)),
    **dict.fromkeys([b"\x80\x04\x95", b"\x80\x05\x95"], ("a Python pickle", _EXPORT)),
}


class UnreadableError(Exception):
    """Its message names the cause and the cure, but not the file."""


def check_size(unpacked: int, packed: int) -> None:
    """Refuse what unpacks to far more than any real data does."""
    if unpacked > max(_ALWAYS_ALLOWED_BYTES, EXPANSION * packed):
        raise UnreadableError(
            f"it unpacks to more than {EXPANSION} times its size. "
            "If that is right, unpack it first."
        )


def is_data(name: str) -> bool:
    """Whether a file in an archive or a folder is no description, marker or checksum."""
    return not Path(name).name.lower().startswith(_BESIDE_THE_DATA)


def unpacked(stream: IO[bytes], size: int, stack: ExitStack, members: Members) -> IO[bytes]:
    """The innermost content of a stream of some size. The `stack` closes what this opens."""
    for layer in range(_LAYERS):
        stream.seek(0)
        start = stream.read(tarfile.BLOCKSIZE)
        stream.seek(0)
        for magic, (kind, cure) in _UNREAD.items():
            if start.startswith(magic):
                raise UnreadableError(f"this is {kind}, which cannot be read. {cure}.")
        if start.startswith(b"PK\x03\x04"):
            inner = _from_zip(stream, size)
        elif start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start:
            archive = tarfile.TarFile(fileobj=stream)
            members[layer] = members.get(layer) or _member_of(archive, size)
            inner = cast(IO[bytes], archive.extractfile(members[layer]))
        elif start.startswith(b"\x1f\x8b"):
            inner = cast(IO[bytes], gzip.GzipFile(fileobj=stream))
        elif start.startswith(b"BZh") and start[4:10] == b"1AY&SY":
            inner = bz2.BZ2File(stream)
        elif start.startswith(b"\xfd7zXZ"):
            inner = cast(IO[bytes], lzma.LZMAFile(stream))  # noqa: SIM115 - the stack closes it
        else:
            inner = stream
        if inner is stream:
            break
        stream = stack.enter_context(inner)
    stream.seek(0)
    return stream


def _from_zip(stream: IO[bytes], size: int) -> IO[bytes]:
    archive = zipfile.ZipFile(stream)
    if not _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
        check_size(sum(part.file_size for part in archive.infolist()), size)
        return stream
    name = _only([each.filename for each in archive.infolist() if not each.is_dir()])
    try:
        return archive.open(name)
    except (RuntimeError, NotImplementedError):
        raise UnreadableError("the archive is encrypted or unusual. Unpack it first.") from None


def _member_of(archive: tarfile.TarFile, size: int) -> tarfile.TarInfo:
    for member in archive:
        check_size(member.offset_data + member.size, size)
    return archive.getmember(_only([member.name for member in archive if member.isfile()]))


def _only(names: Sequence[str]) -> str:
    data = list(filter(is_data, names)) or list(names)
    if len(data) != 1:
        raise UnreadableError(f"the archive holds {len(data)} files. Unpack the one that you mean.")
    return data[0]

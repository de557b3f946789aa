"""Limits on what is read, far above real use. docs/limits.md lists them for users."""

from typing import Annotated, TypeAlias

from msgspec import Meta

REPLY_BYTES = 64 * 2**20  # after decompression
LIST_ENTRIES = 5_000_000  # in one reply
ID_CHARACTERS = 512
CURSOR_CHARACTERS = 4096
LINE_CHARACTERS = 16 * 2**20
FILE_NODES = 50_000_000
EXPANSION = 200  # decompressed bytes per byte of a file
LIST_BYTES = 128 * 2**20  # of a table of accounts, decompressed
LIST_ROWS, LIST_CELLS = 500_000, 5_000_000
NODES = 10**12

Id: TypeAlias = Annotated[str, Meta(min_length=1, max_length=ID_CHARACTERS)]
Cursor: TypeAlias = Annotated[str, Meta(max_length=CURSOR_CHARACTERS)]
Count: TypeAlias = Annotated[int, Meta(ge=0, le=NODES)]

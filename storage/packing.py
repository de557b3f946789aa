"""The compact form in which format 2 stores JSON.

Nearly all of a recording is lists of accounts, whose punctuation and handles deflate well. The ids
of Bluesky's accounts do not, since each is 120 random bits in 24 letters. So they are lifted out
and stored as 15 bytes each, and the rest is deflated:

    one byte 0x01 | a raw deflate stream of the text, with a zero byte for each id | the ids

JSON holds no zero byte and never starts with 0x01, so plain JSON, which is what format 1 stored,
is told apart by its first byte. Nothing here may change: it is part of the format.
"""

import re
import zlib

import numpy as np

_PACKED = b"\x01"
_RAW_DEFLATE = -15
_PREFIX = b"did:plc:"
_LETTERS = b"abcdefghijklmnopqrstuvwxyz234567"
_ID = re.compile(_PREFIX + b"([" + _LETTERS + b"]{24})")
_AS_DIGITS = bytes.maketrans(_LETTERS, b"0123456789abcdefghijklmnopqrstuv")
_AS_LETTERS = bytes.maketrans(bytes(range(32)), _LETTERS)
_BIT_VALUES = np.array([16, 8, 4, 2, 1], dtype=np.uint8)
# Deflate starts as if it had just seen this, which is what makes a short answer shrink at all.
_COMMON_TEXT = (
    b'{"type":"gone"}{"type":"degree","degree":{"type":"node","node":"'
    b'{"type":"neighbourhood","parents":["],"children":["],"parent_outdegrees":['
    b'{"type":"block","entries":[null,{"type":"page","entries":[}],"cursor":"'
    b'.com"},{"type":"profile","node":"\0","handle":".bsky.social","indegree":,"outdegree":'
)


def pack(text: bytes) -> bytes:
    """The stored form of some JSON."""
    parts = _ID.split(text)
    rest, letters = b"\0".join(parts[::2]), b"".join(parts[1::2])
    ids = int(b"0" + letters.translate(_AS_DIGITS), 32).to_bytes(len(letters) * 5 // 8)
    # Setting up the default amount of memory would take longer than deflating a short text.
    memory = 4 if len(rest) < 1000 else 8
    deflater = zlib.compressobj(wbits=_RAW_DEFLATE, memLevel=memory, zdict=_COMMON_TEXT)
    return _PACKED + deflater.compress(rest) + deflater.flush() + ids


def pack_quickly(text: bytes) -> bytes:
    """The same form with the ids left in the text, for JSON that is too large to copy about."""
    deflater = zlib.compressobj(1, wbits=_RAW_DEFLATE, zdict=_COMMON_TEXT)
    return _PACKED + deflater.compress(text) + deflater.flush()


def is_packed(stored: bytes) -> bool:
    """Whether this was written by `pack`, and is not plain JSON."""
    return stored.startswith(_PACKED)


def unpack(stored: bytes) -> bytes:
    """The JSON that was stored, in either form. Raises ValueError if it is damaged."""
    if not is_packed(stored):
        return stored
    inflater = zlib.decompressobj(_RAW_DEFLATE, zdict=_COMMON_TEXT)
    try:
        first, *others = inflater.decompress(stored[1:]).split(b"\0")
    except zlib.error as error:
        raise ValueError(str(error)) from error
    if not inflater.eof or len(inflater.unused_data) != 15 * len(others):
        raise ValueError("the text and its ids do not match")
    if not others:
        return first
    bits = np.unpackbits(np.frombuffer(inflater.unused_data, np.uint8))
    letters = (bits.reshape(-1, 5) @ _BIT_VALUES).tobytes().translate(_AS_LETTERS)
    resumed = (letters[24 * at : 24 * at + 24] + text for at, text in enumerate(others))
    return _PREFIX.join([first, *resumed])

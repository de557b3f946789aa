"""The ways in which one account comes to be spelt differently, and forms without them."""

import re
import unicodedata
from contextlib import suppress
from decimal import Decimal

# Direction marks, zero-width spaces and the soft hyphen, which come along when text is copied.
_MARKS = re.compile("[\xad\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
_DIRECTION_MARKS = frozenset(
    "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
)
# Within a word these belong to Persian and Indic spelling and to emoji.
_JOINERS = "\u200c\u200d"
_PUNCTUATION = ".,;"  # that is left behind a name which was copied from a sentence
# 2.0 is how pandas writes 2 in a column with gaps, and 1e+05 is how R writes 100000.
_WHOLE_NUMBER = re.compile(r"-?[0-9]+[.,]0+|[0-9](\.[0-9]+[eE]\+?|[eE]\+)(0?[0-9]|10)")
_GROUPED_NUMBER = re.compile(r"[1-9][0-9]{,2}([, ][0-9]{3})+")


def without_marks(text: str) -> str:
    """Text without invisible marks, and without the spaces around it."""
    return _MARKS.sub("", text).strip().strip(_JOINERS).strip()


def printable(text: str) -> str:
    """With the characters that could drive a terminal spelt out."""
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or character in _DIRECTION_MARKS
        or character in "\ufffe\uffff"  # which XML forbids
        else character
        for character in text
    )


def same_form(id_: str) -> str:
    """An id without what no one means to tell apart: Unicode form, marks and number format."""
    if not id_.isascii():
        id_ = " ".join(unicodedata.normalize("NFC", without_marks(id_)).split())
    if id_.isdigit() or not id_[-1:].isdigit():
        return id_
    if _GROUPED_NUMBER.fullmatch(id_):
        return re.sub("[, ]", "", id_)
    if _WHOLE_NUMBER.fullmatch(id_) and (number := Decimal(id_.replace(",", "."))) == int(number):
        return str(int(number))
    return id_


def plain_form(id_: str) -> str:
    """The same, and without what may or may not set two accounts apart, such as case or an @."""
    if not id_.isascii():
        with suppress(UnicodeError):  # UTF-8 that was once read as Windows-1252
            id_ = id_.encode("cp1252").decode()
        id_ = same_form(id_).replace(_JOINERS[0], "").replace(_JOINERS[1], "")
        id_ = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", id_).casefold())
    elif id_.isdigit():
        return id_
    # The apostrophe is how a CSV keeps a spreadsheet from running @name.
    plain = id_.lower().removeprefix("'@").removeprefix("@").rstrip(_PUNCTUATION)
    return same_form(plain) if plain[-1:].isdigit() else plain or id_


def difference(one: str, other: str) -> str:
    """In words, what sets apart two ids that have the same plain form."""
    if one.casefold() == other.casefold():
        return "case"
    one, other = one.casefold(), other.casefold()
    if one.lstrip("'@") == other.lstrip("'@"):
        return "a leading @"
    if one.rstrip(_PUNCTUATION) == other.rstrip(_PUNCTUATION):
        return "the punctuation at the end"
    return "spelling" if (one + other).isascii() else "how their characters are encoded"

"""Printing where the encoding, such as cp1252 or cp932, lacks some of the letters."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "estimation.nearest"
_PLAIN_SIGNS = {
    "–": "-",
    "—": "-",
    "−": "-",
    "‘": "'",
    "’": "'",
    "“": '"',
    "”": '"',
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "×": "x",
}


def print_any_letter() -> None:
    """Make both output streams write a stand-in for a letter that they cannot encode."""
    codecs.register_error(_HANDLER, _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(map(_in_ascii, letters)), error.end


def _in_ascii(letter: str) -> str:
    """Without its accent, or else as its code: question marks would make two names look alike."""
    if letter in _PLAIN_SIGNS:
        return _PLAIN_SIGNS[letter]
    parts = unicodedata.normalize("NFKD", letter)
    bare = "".join(part for part in parts if not unicodedata.combining(part))
    if bare.isascii():
        return bare
    return letter.encode("ascii", "backslashreplace").decode()

"""Delimited text to a grid of cells: the encoding, then the separator."""

import codecs
import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

import pandas as pd

from estimation.errors import InputError
from estimation.limits import MAX_COLUMNS, MAX_ROWS
from estimation.messages import Choice, advise, blank, choice, flag, question, to_fill_in

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
LEGACY_ENCODINGS = ["cp1252", "cp932"]
# Traditional and simplified Chinese, Korean, Cyrillic, and Western European.
_OTHER_ENCODINGS = ("big5", "gb18030", "cp949", "cp1251", "latin1")
# A comma or a space can be part of a number; the other separators cannot, so they go first.
_SEPARATORS = "\t;|, "
_LINE = re.compile(r".*\n|.+")
_USE_PANDAS = "In Python, pass a DataFrame of the part that the analysis needs."

# How much of a file is looked at, and how clear each sign must be. All are our own judgement.
_SAMPLE_LINES = 2000
_SAMPLE_LETTERS = _SAMPLE_LINES * 5000
_UTF16_SAMPLE_BYTES = 2000
_UTF8_SAMPLE_BYTES = 2**20
_UTF16_ZERO_SHARE = 1 / 8  # in UTF-16, each ASCII letter has a zero byte beside it
_GOOD_LETTERS_PER_BAD = 3  # with more than this, the file is UTF-8 with a stray letter
_NEARLY_AS_REGULAR = 0.6  # an earlier separator wins with this share of the best one's regularity
_ALIGNED_SHARE = 0.9  # of lines that gaps of several spaces must split alike


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain line ends, and the encoding that it was read in."""
    if not encoding:
        encoding = _detect_encoding(raw, name)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(
            f"Unknown encoding {encoding!r}.",
            "Try utf-8, utf-16, cp932 or cp1252.",
            about="--encoding",
        ) from None
    except UnicodeError:
        raise _not_text(name, encoding, raw) from None
    if "\0" in text.rstrip("\0") or text == "\0":  # zeros at the end are only padding
        raise _not_text(name, encoding, b"")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text, encoding


def _not_text(name: str, encoding: str, raw: bytes) -> InputError:
    return InputError(
        question(
            f"not text in {encoding}, nor a spreadsheet or statistics file that can be read.",
            *other_encodings(raw),
            file=name,
        )
    )


def other_encodings(raw: bytes) -> list[Choice]:
    """Offer each common encoding that can read the bytes, with a few words as it reads them."""
    choices = []
    for encoding in _OTHER_ENCODINGS:
        with suppress(UnicodeError):
            words = re.search(r"[^\0-\x7f][^\n,;\t]{0,20}", raw.decode(encoding))
            if words:
                choices.append(choice(f"it says {words[0]!r}", "--encoding", encoding))
    return [*choices, to_fill_in("it has another encoding", "--encoding", "NAME")]


def _detect_encoding(raw: bytes, name: str) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:_UTF16_SAMPLE_BYTES]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(start) * _UTF16_ZERO_SHARE:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        if not _is_mostly_utf8(raw):
            return _legacy_encoding(raw)
        raise InputError(
            "a letter is in another encoding than the rest, which is UTF-8.",
            "To read on with wrong accents, give " + advise("--encoding", "latin1") + ".",
            file=name,
            rows=[raw.count(b"\n", 0, error.start) + 1],
        ) from None
    return "utf-8"


def _is_mostly_utf8(raw: bytes) -> bool:
    """Judged by the letters outside ASCII, which is the same in all these encodings."""
    text = raw[:_UTF8_SAMPLE_BYTES].decode(errors="replace")
    good_letters = len(re.findall(r"[^\0-\x7f\ufffd]", text))
    return good_letters > _GOOD_LETTERS_PER_BAD * text.count("\ufffd")


def _legacy_encoding(raw: bytes) -> str:
    """Japanese Windows's encoding if the text makes sense in it, and else Western Windows's."""
    from charset_normalizer import from_bytes

    # A table is mostly digits, so judge by its few cells that are not ASCII.
    cells = re.findall(rb"[^\r\n,;\t]*[\x80-\xff][^\r\n,;\t]*", raw)
    sample = b" ".join(dict.fromkeys(cells))
    for reading in from_bytes(sample, cp_isolation=LEGACY_ENCODINGS, threshold=1.0):
        if "cp932" in reading.could_be_from_charset:
            return "cp932" if _is_japanese(str(reading)) else "cp1252"
    return "cp1252"


def _is_japanese(text: str) -> bool:
    # Western accents read as Shift_JIS give lone kanji or half-width kana inside Latin words.
    if re.search(r"[A-Za-z][^\0-\x7f][a-z]|(?<!\S)[^\0-\x7f][a-z]{2}", text):
        return False
    return bool(re.search(r"[\u3000-\u9fff\uff01-\uff5e]", text))


def split(text: str, name: str, separator: str | None = None) -> tuple[pd.DataFrame, str]:
    """The cells, indexed by line number from 1, and the separator."""
    if text.count("\n") > MAX_ROWS:
        raise too_many_rows(name)
    declared = re.match(r'"?sep=(.)"?\n', text)  # Excel's first line
    separator = {"tab": "\t", "space": " "}.get(separator or "", separator)
    if separator is not None and (len(separator) != 1 or separator in '"\n'):
        raise InputError(flag("--separator", separator) + " is not one sign.", "Give one, like ;")
    if declared:
        separator = separator or declared[1]
        text = "\n" + text[declared.end() :]
    elif separator is None:
        if re.match(r"\s*\|", text):  # a Markdown table, whose rules hold no cells
            text = re.sub(r"(?m)^[ |:-]+$", "", text)
        separator = _detect_separator(text)
    if separator == " ":
        return _read_cells(_spaces_as_tabs(text), "\t", name), separator
    return _read_cells(text, separator, name), separator


def _spaces_as_tabs(text: str) -> str:
    """Columns aligned with several spaces may hold single spaces inside a cell."""
    text = re.sub(r"(?m)^ +| +$", "", text)
    at_wide_gaps = re.sub(" {2,}", "\t", text)
    at_any_gap = re.sub(" +", "\t", text)
    regularity = _regularity(at_wide_gaps, "\t")
    if regularity > _ALIGNED_SHARE and regularity >= _regularity(at_any_gap, "\t"):
        return at_wide_gaps
    return at_any_gap


def _read_cells(text: str, separator: str, name: str) -> pd.DataFrame:
    width = max(_widths(text, separator), default=1)
    if width > MAX_COLUMNS:
        raise InputError(f"more than the limit of {MAX_COLUMNS:,} columns.", _USE_PANDAS, file=name)
    try:
        grid = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        cause = str(error).split(":")[-1].strip()
        raise InputError(
            f"the rows cannot be split into columns ({cause}).",
            "A quotation mark may be left open. If another sign parts the cells, give "
            + blank("--separator", "SIGN")
            + ".",
            file=name,
        ) from None
    return grid.set_axis(pd.RangeIndex(1, len(grid) + 1))


def too_many_rows(name: str) -> InputError:
    return InputError(f"more than the limit of {MAX_ROWS:,} rows.", _USE_PANDAS, file=name)


def _widths(text: str, separator: str) -> list[int]:
    """The number of cells in each of the first lines."""
    lines = (line[0] for line in _LINE.finditer(text, 0, _SAMPLE_LETTERS))
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return [len(row) for row in islice(rows, _SAMPLE_LINES) if row]
    except csv.Error:
        return []


def _regularity(text: str, separator: str) -> float:
    """The share of lines that have the commonest number of cells above one."""
    widths = _widths(text, separator)
    lines_by_width = Counter(width for width in widths if width > 1)
    if not lines_by_width:
        return 0.0
    return max(lines_by_width.values()) / len(widths)


def _detect_separator(text: str) -> str:
    regularity = {separator: _regularity(text, separator) for separator in _SEPARATORS}
    best = max(regularity.values())
    if best == 0:
        return ","
    return next(mark for mark in _SEPARATORS if regularity[mark] >= _NEARLY_AS_REGULAR * best)

"""Delimited text to a grid of cells: the encoding, then the separator."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import pandas as pd

from estimation.errors import InputError
from estimation.limits import MAX_COLUMNS, MAX_ROWS

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
LEGACY_ENCODINGS = ["cp1252", "cp932"]
_SAMPLE_LINES = 2000


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain line ends, and the encoding that it was read in."""
    encoding = encoding or _detect_encoding(raw, name)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise InputError(
            f"Unknown encoding {encoding!r}. Try utf-8, utf-16, cp932 or cp1252."
        ) from None
    except UnicodeError:
        text = "\0"
    if "\0" in text.rstrip("\0") or text == "\0":
        raise InputError(
            f"{name}: not text in {encoding}, nor a spreadsheet or statistics file that can be "
            "read. Give its encoding with --encoding, or save it as CSV in UTF-8."
        )
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\0\x1a")), encoding


def _detect_encoding(raw: bytes, name: str) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if max(even, odd) > len(raw[:2000]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        lenient = raw[: 2**20].decode(errors="replace")
        if len(re.findall(r"[^\0-\x7f\ufffd]", lenient)) > 3 * lenient.count("\ufffd"):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{name}, row {line}: a letter is in another encoding than the rest, which is "
                "UTF-8. Type it again, or give --encoding."
            ) from None
        return _legacy_encoding(raw)
    return "utf-8"


def _legacy_encoding(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    # A table is mostly digits, so judge by its few cells that are not ASCII.
    sample = b" ".join(dict.fromkeys(re.findall(rb"[^\r\n,;\t]*[\x80-\xff][^\r\n,;\t]*", raw)))
    matches = from_bytes(sample, cp_isolation=LEGACY_ENCODINGS, threshold=1.0)
    japanese = next((str(m) for m in matches if "cp932" in m.could_be_from_charset), None)
    # Western accents read as Shift_JIS give lone kanji or half-width kana inside Latin words.
    if japanese and not re.search(r"[A-Za-z][^\0-\x7f][a-z]|(?<!\S)[^\0-\x7f][a-z]{2}", japanese):
        return "cp932" if re.search(r"[\u3000-\u9fff\uff01-\uff5e]", japanese) else "cp1252"
    return "cp1252"


def split(text: str, name: str) -> tuple[pd.DataFrame, str]:
    """The cells, indexed by line number from 1, and the separator."""
    if text.count("\n") > MAX_ROWS:
        raise too_many_rows(name)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        if re.match(r"\s*\|", text):  # a Markdown table
            text = re.sub(r"(?m)^[ |:-]+$", "", text)
        separator = _detect_separator(text)
    if separator == " ":
        # Columns aligned with several spaces may hold single spaces inside a cell.
        text = re.sub(r"(?m)^ +| +$", "", text)
        wide, narrow = (_agreement(re.sub(gap, "\t", text), "\t")[0] for gap in (" {2,}", " +"))
        text = re.sub(" {2,}" if wide > 0.9 and wide >= narrow else " +", "\t", text)
    delimiter = "\t" if separator == " " else separator
    width = max(_widths(text, delimiter), default=1)
    if width > MAX_COLUMNS:
        raise InputError(f"{name}: more than {MAX_COLUMNS:,} columns. Keep only those you need.")
    try:
        grid = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=delimiter,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise InputError(
            f"{name}: the rows cannot be split into columns ({str(error).split(':')[-1].strip()}). "
            "Close any open quotation mark, and quote cells that hold the separator."
        ) from None
    return grid.set_axis(pd.RangeIndex(1, len(grid) + 1)), separator


def too_many_rows(name: str) -> InputError:
    return InputError(f"{name}: more than the limit of {MAX_ROWS:,} rows. Sum the rows first.")


def _widths(text: str, separator: str) -> list[int]:
    lines = io.StringIO(text[: _SAMPLE_LINES * 5000])
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        return [len(row) for row in islice(rows, _SAMPLE_LINES) if row]
    except csv.Error:
        return []


def _agreement(text: str, separator: str) -> tuple[float, int]:
    """The share of lines with the commonest number of cells above one, and that number."""
    widths = _widths(text, separator)
    common = Counter(width for width in widths if width > 1).most_common(1)
    return (common[0][1] / len(widths), common[0][0]) if common else (0.0, 1)


def _detect_separator(text: str) -> str:
    # A comma or a space can be part of a number; the other separators cannot, so they go first.
    shares = {separator: _agreement(text, separator)[0] for separator in "\t;|, "}
    best = max(shares.values())
    return next(mark for mark, share in shares.items() if share >= 0.6 * best) if best else ","

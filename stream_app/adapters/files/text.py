"""Finds out how a file's bytes stand for text."""

import codecs
import io
import unicodedata
from itertools import islice
from typing import BinaryIO, TextIO

from charset_normalizer import from_bytes

from stream_app.adapters.files.options import ReadOptions
from stream_app.errors import shown

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = "cp1252"
_CODE_PAGES = [_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp850", "mac_roman", "cp932", "gb18030"]
_LINES_SAMPLED = 1_000
UNDECODABLE = "\ufffd"


def as_text(stream: BinaryIO, encoding: str) -> TextIO:
    """Bytes that do not decode become `UNDECODABLE`, so that they cost only their own row."""
    return io.TextIOWrapper(stream, encoding, errors="replace", newline="")


def detect_encoding(stream: BinaryIO, name: str, options: ReadOptions) -> str:
    """`stream` must be seekable, and is left at its start."""
    head = stream.read(256)
    stream.seek(0)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if options.encoding:
        return options.encoding
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 4:
            return encoding

    sample = b"".join(islice((line for line in stream if not line.isascii()), _LINES_SAMPLED))
    stream.seek(0)
    as_utf8 = sample.decode(errors="replace")
    broken = as_utf8.count(UNDECODABLE)
    if broken <= sum(not character.isascii() for character in as_utf8) - broken:
        return "utf-8"
    encoding = _code_page(sample, options)
    example = next((word for word in _words(sample.decode(encoding, errors="replace")) if not word.isascii()), "")
    options.notify(f"{name} is not UTF-8. Reading it as {encoding}, as in {shown(example)}; --encoding overrides that.")
    return encoding


def _code_page(sample: bytes, options: ReadOptions) -> str:
    names = [name for name in options.known_names if not name.isascii()]
    matches = {page: sum(name in sample.decode(page, errors="replace") for name in names) for page in _CODE_PAGES}
    if any(matches.values()):
        return max(matches, key=matches.__getitem__)
    # Statistics need more text than a few names give, so the commonest page stands unless it reads as noise.
    if _reads_as_western(sample.decode(_WESTERN, errors="replace")):
        return _WESTERN
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else _WESTERN


def _reads_as_western(text: str) -> bool:
    return UNDECODABLE not in text and not any(
        len(word) > 2 and not any(letter.isascii() for letter in word) for word in _words(text)
    )


def _words(text: str) -> list[str]:
    return "".join(" " if c.isascii() and unicodedata.category(c)[0] != "L" else c for c in text).split()

"""Bytes to text, for every text file that pqml reads."""

import codecs
import re
from pathlib import Path

from pqml.errors import PqmlError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and the name of the legacy encoding if one had to be guessed."""
    guessed = None
    if encoding is None:
        encoding = _marked_encoding(data)
    if encoding is None:
        mended = data.decode("utf-8", "replace")
        damaged = mended.count("\ufffd")
        if damaged <= 3 and len(re.findall("[^\0-\x7f]", mended)) >= 3 * damaged:
            return decode(mended.encode())[0], "UTF-8 with its damaged bytes replaced"
        encoding = guessed = _legacy_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise PqmlError(f"unknown encoding {encoding!r}. Try utf-8, cp1252, cp1251 or gbk") from None
    except UnicodeError:
        raise PqmlError(f"it is not {encoding} text. Give its encoding, or save it as UTF-8") from None
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    return text.lstrip("\ufeff").rstrip("\x1a\x00"), guessed


def read_text(path: Path, encoding: str | None = None) -> tuple[str, str | None]:
    try:
        return decode(path.read_bytes(), encoding)
    except OSError as error:
        raise PqmlError(f"cannot read it ({error.strerror})") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _legacy_encoding(data: bytes) -> str:
    """GBK, cp1251 or Western, by how the bytes above 127 cluster."""
    words = re.findall(rb"[\x80-\xff]+", data[:200_000])
    high = b"".join(words)
    beside_letters = len(re.findall(rb"[a-z][\x80-\xff]|[\x80-\xff][a-z]", data[:200_000]))
    if words and len(high) >= 1.8 * len(words) and beside_letters < len(high) / 3:
        # Chinese comes in pairs of bytes from 0xA1 up; Cyrillic letters lie from 0xC0 up, in words of any length.
        paired = sum(len(word) % 2 == 0 for word in words) >= 0.95 * len(words)
        cyrillic = all(byte >= 0xC0 or byte in b"\xa8\xb8\xb9\xab\xbb\xb0" for byte in high)
        leads = [byte for word in words for byte in word[::2]]
        common_chinese = sum(byte <= 0xD7 for byte in leads) >= 0.9 * len(leads)
        if paired and (common_chinese or not cyrillic) and _decodes(data, "gb18030"):
            return "gb18030"
        if _decodes(data, "cp1251"):
            return "cp1251"
    return "cp1252" if _decodes(data, "cp1252") else "latin-1"


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True

"""Text as people save it, and text that must stay text in a spreadsheet."""

import codecs
import re
import unicodedata

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# Cyrillic fills whole words with high bytes, where Western accents sit among ASCII letters.
_CYRILLIC = re.compile(rb"[\xc0-\xff](?=[\xc0-\xff])|(?<![A-Za-z])[\xc0-\xd6](?=z?\d|z\b)")
_WESTERN = re.compile(rb"(?<=[A-Za-z])[\xc0-\xff]|[\xc0-\xff](?=[A-Za-y])")


def detect_encoding(content: bytes) -> str:
    """Name the encoding of a text file's start: UTF-8, -16 or -32, or Windows-1251 or -1252."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4096].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        # A file may be cut inside its last character, but a short text that ends so is not UTF-8.
        codecs.utf_8_decode(content, "strict", content[:-3].isascii())
    except UnicodeDecodeError:
        lenient = content.decode(errors="replace")
        if len(re.findall(r"[^\0-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
            return "utf-8"  # with a stray byte
        cyrillic = len(_CYRILLIC.findall(content)) > len(_WESTERN.findall(content))
        return "cp1251" if cyrillic else "cp1252"
    return "utf-8"


def decode_text(content: bytes) -> str:
    """Decode a text file, whichever of the usual encodings its editor chose."""
    return content.decode(detect_encoding(content), errors="replace").lstrip("\ufeff")


def clean_text(text: str) -> str:
    """Compose accents, which macOS stores apart, and drop the codes that steer a terminal."""
    uncoloured = re.sub(r"\x1b\[[0-9;]*m", "", unicodedata.normalize("NFC", text))
    return re.sub(r"[\0-\x1f\x7f-\x9f]", " ", uncoloured).strip()


def spreadsheet_text(text: str) -> str:
    """Put a quote before text that a spreadsheet would run as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def plain_text(cell: str) -> str:
    """Undo `spreadsheet_text`."""
    return cell[1:] if cell[:1] == "'" and spreadsheet_text(cell[1:]) == cell else cell

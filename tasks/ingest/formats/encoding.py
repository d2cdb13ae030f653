"""The encoding of a text file."""

import codecs
import re
from pathlib import Path

from ....data_contracts.errors import Refused
from ....data_contracts.settings.input import InputSettings

ASSUMED = "not UTF-8, so read as Windows-1252; if names look wrong, set input.encoding"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 22


def marked_encoding(path: Path) -> str | None:
    with path.open("rb") as stream:
        start = stream.read(200)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None


def _decodes(path: Path, encoding: str) -> bool:
    decoder = codecs.getincrementaldecoder(encoding)()
    with path.open("rb") as stream:
        try:
            while block := stream.read(_BLOCK):
                decoder.decode(block)
            decoder.decode(b"", final=True)
        except UnicodeError:
            return False
    return True


def _undecodable(path: Path, encoding: str) -> int | None:
    """The first line that is not in this encoding."""
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with path.open("rb") as stream:
        try:
            while block := stream.read(_BLOCK):
                line += decoder.decode(block).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].count(b"\n")
        except UnicodeError:
            return line
    return None


def find_encoding(path: Path, name: str, options: InputSettings) -> tuple[str, bool]:
    """The encoding, and whether it is only assumed."""
    marked = marked_encoding(path)
    encoding = marked or "utf-8"
    if _decodes(path, encoding):
        return encoding, False
    if not marked and options.encoding:
        encoding = options.encoding
        if _decodes(path, encoding):
            return encoding, False
    elif not marked and _looks_western(path):
        return "cp1252", True
    raise Refused(
        f"{name}, row {_undecodable(path, encoding)}: the text is not in the {encoding} encoding; "
        'save the file as UTF-8, or name its code page, as in input.encoding = "cp1251"'
    )


def _looks_western(path: Path) -> bool:
    """Whether accents come singly, and none is UTF-8, as in a Western European code page."""
    with path.open("rb") as stream:
        start = stream.read(_BLOCK)
    other = re.search(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]", start)
    return not other and _decodes(path, "cp1252")

"""The lines of a large text file, a block at a time.

DuckDB reads only UTF-8, and drops blank lines, which would put the numbers of later rows out. So
it is given a copy of any file that has another encoding or a blank line.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, AnyStr, NamedTuple

import numpy as np

_BLOCK = 1 << 18
"""Small enough to stay in the processor's cache."""
_LONGEST_LINE = 1 << 22
"""DuckDB refuses a longer one."""
_BLANK = re.compile(rb"^ *(?=\r?\n)", re.MULTILINE)


class Lines(NamedTuple):
    filled: int
    """The number of lines, up to the last that is not empty."""
    last_blank: int
    """The last blank line among those, counting from 1; or 0."""


def survey(path: Path) -> Lines | None:
    """None if the file is not UTF-8."""
    lines = filled = last_blank = 0
    with path.open("rb") as stream:
        for block in _blocks(stream):
            if not (block.isascii() or _is_utf8(block)):
                return None
            count, may_be_blank = _scan(block)
            if text := block.rstrip(b"\r\n"):
                last_blank = lines if lines > filled else last_blank
                filled = lines + count + 1 - block.count(b"\n", len(text))
                found = _BLANK.finditer(block) if may_be_blank else ()
                if blanks := [blank.start() for blank in found if blank.start() < len(text)]:
                    last_blank = lines + text.count(b"\n", 0, blanks[-1]) + 1
            lines += count
    return Lines(filled, last_blank)


def regular_copy(path: Path, encoding: str, empty_row: str, copy: Path) -> int:
    """Write the text as UTF-8, with `empty_row` on each blank line. Returns the number of lines."""
    lines = 0
    with io.TextIOWrapper(path.open("rb"), encoding, newline="\n") as text, copy.open("wb") as out:
        for block in _blocks(text):
            data = block.replace("\0", "").rstrip("\x1a").encode()
            count, may_be_blank = _scan(data)
            out.write(_BLANK.sub(lambda _: empty_row.encode(), data) if may_be_blank else data)
            lines += count + (not block.endswith("\n"))
    return lines


def _blocks(stream: IO[AnyStr]) -> Iterator[AnyStr]:
    """Each ends with a whole line."""
    while block := stream.read(_BLOCK):
        yield block + stream.readline(_LONGEST_LINE)


def _scan(block: bytes) -> tuple[int, bool]:
    """`block.count(b"\\n")`, and whether any line starts with white space, at memory's speed."""
    codes = np.frombuffer(block, np.uint8)
    ends, white = codes == ord("\n"), codes <= ord(" ")
    return int(np.count_nonzero(ends)), bool(white[:1].any() or (ends[:-1] & white[1:]).any())


def _is_utf8(block: bytes) -> bool:
    try:
        block.decode()
    except UnicodeError:
        return False
    return True

"""Writing a review's tables into the text of a settings file, and leaving the rest as it is."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array, InlineTable, Table

from ...data_contracts.errors import Refused
from .entries import KINDS, Entry, Kind

_WIDTH = 88
_BOM = "\ufeff"
_HEADER = re.compile(r"\s*\[")


@dataclass
class _Block:
    """One table with the tables inside it, or the settings at the top of the file."""

    kind: str | None
    """If it is one of a list of tables."""
    text: str
    after: str = ""
    """The comments and blank lines that follow it."""


def parsed(text: str) -> dict[str, Any]:
    return tomllib.loads(text.removeprefix(_BOM))


def meaning(document: Mapping[Any, Any]) -> dict[str, Any]:
    """The same for two documents that differ only in the order of some links, origins or ages."""

    def unordered(table: Mapping[str, Any]) -> dict[str, Any]:
        return {k: sorted(v, key=repr) if isinstance(v, list) else v for k, v in table.items()}

    return {**document, **{kind: [*map(unordered, document.get(kind, ()))] for kind in KINDS}}


def rewritten(text: str, entries: Sequence[Entry]) -> str:
    """`text` with exactly these entries. No comment on a line of its own is lost."""
    before, plain = parsed(text), text.removeprefix(_BOM).replace("\r\n", "\n")
    wanted = {kind: [entry for entry in entries if entry.kind == kind] for kind in KINDS}
    values = {kind: [dict(entry.values) for entry in own] for kind, own in wanted.items()}
    changed: list[Kind] = [kind for kind in KINDS if meaning(values)[kind] != meaning(before)[kind]]
    if not changed:
        return text
    blocks = list(_blocks(plain if plain.endswith("\n") or not plain else f"{plain}\n"))
    for kind in changed:
        _rewrite(blocks, kind, before.get(kind, []), wanted[kind])
    new = "".join(block.text + block.after for block in blocks)
    new = new.rstrip("\n") + "\n" if new.strip() and not plain.endswith("\n\n") else new
    new = _BOM * text.startswith(_BOM) + (new.replace("\n", "\r\n") if "\r\n" in text else new)
    with suppress(tomllib.TOMLDecodeError):
        if meaning(parsed(new)) == meaning(before | values):
            return new
    raise Refused(
        "The changes cannot be written into the settings file as it is laid out. Write each "
        "selection, pick and commentary there as a table of its own, and load it again."
    )


def _blocks(text: str) -> Iterator[_Block]:
    kind, lines = None, []
    for line in re.findall(r".*\n", text):
        # A line within a list or a text may start with a bracket too.
        if _HEADER.match(line) and _is_whole("".join(lines)):
            ((name, value),) = tomllib.loads(line).items()
            if not (name == kind and isinstance(value, dict)):
                yield _block(kind, lines)
                kind, lines = name if isinstance(value, list) else None, []
        lines.append(line)
    yield _block(kind, lines)


def _is_whole(text: str) -> bool:
    with suppress(tomllib.TOMLDecodeError):
        tomllib.loads(text)
        return True
    return False


def _block(kind: str | None, lines: list[str]) -> _Block:
    end = len(lines)
    while end and lines[end - 1].strip()[:1] in ("", "#") and _is_whole("".join(lines[: end - 1])):
        end -= 1
    return _Block(kind, "".join(lines[:end]), "".join(lines[end:]))


def _rewrite(
    blocks: list[_Block], kind: Kind, before: list[dict[str, Any]], entries: list[Entry]
) -> None:
    kept = {entry.place: entry.values for entry in entries if entry.place is not None}
    new = [entry.values for entry in entries if entry.place is None]
    if kind in tomllib.loads(blocks[0].text):
        blocks[0].text = _inline_list(blocks[0].text, kind, before, kept, new)
        return
    own = [k for k, block in enumerate(blocks) if block.kind == kind]
    for place, k in enumerate(own):
        block = blocks[k]
        if place not in kept:
            block.text = "".join(_comments(block.text))
            if not block.text and (blocks[k - 1].text + blocks[k - 1].after)[-2:] in ("", "\n\n"):
                block.after = block.after.lstrip("\n")
        elif kept[place] != before[place]:
            document: Any = tomlkit.parse(block.text)
            _patch(document[kind][0], before[place], kept[place])
            block.text = document.as_string().rstrip("\n") + "\n"
    if new:
        _insert(blocks, own[-1] if own else None, kind, new)


def _comments(text: str) -> Iterator[str]:
    """Those on lines of their own. A line of a long text may start as they do."""
    for line in re.finditer(r"(?m)^[ \t]*#.*\n", text):
        without = text[: line.start()] + text[line.end() :]
        if _is_whole(without) and tomllib.loads(without) == tomllib.loads(text):
            yield line[0]


def _insert(blocks: list[_Block], last: int | None, kind: Kind, new: list[Any]) -> None:
    """After the last table of their kind, or else at the end."""
    text = "\n".join(
        f"[[{kind}]]\n" + "".join(f"{name} = {_text(name, value)}\n" for name, value in one.items())
        for one in new
    )
    at, after = len(blocks) if last is None else last + 1, ""
    if last is not None:
        # Comments right under a table belong to it, and those after a gap to the next one.
        under = re.match(r"([ \t]*#.*\n)*", blocks[last].after)
        cut = under.end() if under else 0
        blocks[last].after, after = blocks[last].after[:cut], blocks[last].after[cut:]
    so_far = "".join(block.text + block.after for block in blocks[:at])
    gap = "\n" if so_far and not so_far.endswith("\n\n") else ""
    after = f"\n{after}" if at < len(blocks) and not after.startswith("\n") else after
    blocks.insert(at, _Block(kind, gap + text, after))


def _inline_list(
    text: str, kind: Kind, before: list[Any], kept: Mapping[int, Any], new: list[Any]
) -> str:
    """For a file that has `selections = [{ ... }]`."""
    document: Any = tomlkit.parse(text)
    for place in reversed(range(len(before))):
        if place not in kept:
            del document[kind][place]
        elif kept[place] != before[place]:
            document[kind][place] = tomlkit.value(_one_line(kept[place]))
    for values in new:
        document[kind].append(tomlkit.value(_one_line(values)))
    return document.as_string()


def _patch(table: Any, before: Mapping[str, Any], after: Mapping[str, Any]) -> None:
    for name in before.keys() - after.keys():
        del table[name]
    for name, value in after.items():
        if before.get(name) == value:
            continue
        held = table.get(name)
        if isinstance(held, Mapping) and not isinstance(held, InlineTable):
            _patch(held, before[name], value)
        elif isinstance(held, AoT) or (isinstance(held, Array) and "#" in held.as_string()):
            _patch_list(held, before[name], value)
        else:
            table[name] = tomlkit.value(_text(name, value))


def _patch_list(held: Any, before: list[Any], after: list[Any]) -> None:
    """Item by item, as each may have a comment."""
    for k in reversed(range(len(before))):
        if before[k] not in after:
            del held[k]
    for item in after:
        if item not in before:
            held.append(_table(item) if isinstance(held, AoT) else tomlkit.value(_one_line(item)))


def _table(values: Mapping[str, Any]) -> Table:
    table = tomlkit.table()
    table.update(values)
    return table


def _text(name: str, value: Any) -> str:
    """A long list has a line for each link, or as many years or ages to a line as fit."""
    line = _one_line(value)
    if name == "text" and "\n" in value:
        return '"""\n' + "\n".join(_one_line(one)[1:-1] for one in value.split("\n")) + '"""'
    if len(name) + len(line) + 3 <= _WIDTH or not isinstance(value, list):
        return line
    items = [f"{_one_line(item)}," for item in value]
    across = 1 if isinstance(value[0], Mapping) else _WIDTH // (max(map(len, items)) + 2)
    rows = (" ".join(items[k : k + across]) for k in range(0, len(items), across))
    return "[\n" + "".join(f"    {row}\n" for row in rows) + "]"


def _one_line(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{tomlkit.key(key).as_string()} = {_one_line(v)}" for key, v in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_one_line, value))}]"
    if isinstance(value, int) and abs(value) >= 100_000:
        return f"{value:_}"
    return tomlkit.item(value).as_string()

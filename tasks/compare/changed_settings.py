"""Which settings changed since the previous run, in words."""

from collections.abc import Collection, Mapping
from typing import Any

from pydantic import ValidationError

from ...data_contracts.settings import Settings
from ...data_contracts.settings.tail import TailChoice
from .pair import Pair, split_segments
from .repricing import old_settings

_HARMLESS = ("database", "memory_mb")
_PARTS = ("large_claims", "events", "one_offs", "components")
_WORDS = {"reason", "author", "segment"}
"""Fields of a selection or a pick that change no figure of a segment to which it applies."""


def changed_settings(pair: Pair, segments: Collection[str], settings: Settings) -> dict[str, str]:
    """A sentence for each segment whose reserve a changed setting could move."""
    try:
        old = old_settings(pair, segments)
    except ValidationError:
        return {}
    common = {
        "the models' options": old.options != settings.options,
        "the draws": (old.simulations, old.seed) != (settings.simulations, settings.seed),
        "future inflation or unallocated expenses": loadings_changed(pair, settings),
    }
    sentences = {}
    for name in segments:
        tails = old.tail_of(name), settings.tail_of(name)
        changes = {
            _tail_change(*tails): tails[0].without_reason() != tails[1].without_reason(),
            **{
                f"the {kind}": _judgement(old, kind, name) != _judgement(settings, kind, name)
                for kind in ("selections", "picks")
            },
            **common,
        }
        if changed := [words for words, differs in changes.items() if differs]:
            sentences[name] = f"Changed settings: {'; '.join(changed)}."
    return sentences


def loadings_changed(pair: Pair, settings: Settings) -> bool:
    def loadings(given: Mapping[str, Any]) -> tuple[float, list[Any]]:
        return given.get("figures", {}).get("inflation", 0), given.get("unallocated_expenses", [])

    return loadings(pair.previous.manifest["settings"]) != loadings(
        settings.model_dump(mode="json")
    )


def _judgement(settings: Settings, kind: str, segment: str) -> list[dict[str, Any]]:
    own = (one for one in getattr(settings, kind) if one.segment in (None, segment))
    return [one.model_dump(exclude=_WORDS) for one in own]


def _tail_change(old: TailChoice, new: TailChoice) -> str:
    def words(tail: TailChoice) -> str:
        named = {"auto": "automatic", "factor": f"a factor of {tail.factor or 1:g}"}
        return named.get(str(tail.method), str(tail.method).replace("_", " "))

    if words(old) == words(new):
        return "the tail"
    added = ", so the reserve now covers payments after the last age" * (old.method == "none")
    return f"the tail, from {words(old)} to {words(new)}{added}"


def reading_changes(pair: Pair, settings: Settings) -> str | None:
    """A change in how the input becomes triangles cannot be told from a change in the data."""
    recorded: Mapping[str, Any] = pair.previous.manifest["settings"]
    current = settings.model_dump(mode="json")
    changed = [
        f"{table}.{name}"
        for table in ("input", "triangles")
        for name, value in recorded.get(table, {}).items()
        if name not in _HARMLESS and current[table].get(name, value) != value
    ]
    # A segment that was whole is reserved again as it was, so a first split is measured.
    if split_segments(pair.then):
        changed += [name for name in _PARTS if recorded.get(name) != current[name]]
    return f"Any effect of changing {', '.join(changed)} is within experience." if changed else None

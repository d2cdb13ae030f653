"""Which settings changed since the previous run, in words."""

from collections.abc import Mapping
from typing import Any

from ...data_contracts.settings import Settings
from ...data_contracts.settings.tail import TailChoice
from ..segments.segment import Segment
from .pair import Pair
from .revaluation import concerning

_HARMLESS = ("database", "memory_mb")
_TABLES = {
    "selections": "the selections",
    "picks": "the picks",
    "large_claims": "the large-claim threshold",
    "events": "the estimates for events",
    "one_offs": "the one-offs",
    "unallocated_expenses": "unallocated expenses",
}


def changed_settings(
    segment: Segment, old: Settings, new: Settings, *, repicked: bool
) -> str | None:
    """A sentence, if a changed setting could move its reserve. `repicked`: the picks did."""
    names = [part.name for part in segment.parts]
    tails = [(old.tail_of(name), new.tail_of(name)) for name in names]
    changes = {
        **{_tail_change(a, b): True for a, b in tails if a.without_reason() != b.without_reason()},
        **{
            words: concerning(old, table, *names) != concerning(new, table, *names)
            for table, words in _TABLES.items()
        },
        "the components": segment.is_split and old.components != new.components,
        "the models' options": old.options != new.options,
        "the draws": (old.simulations, old.seed) != (new.simulations, new.seed),
        "future inflation": old.figures.inflation != new.figures.inflation,
    }
    changes["the roll-forward"] = old.roll_forward != new.roll_forward
    changed = [words for words, differs in changes.items() if differs]
    sentences = [f"Changed settings: {'; '.join(changed)}."] * bool(changed)
    if repicked and not (changes["the picks"] or changes["the roll-forward"]):
        sentences.append("An origin has passed to another pick, which is within settings.")
    return " ".join(sentences) or None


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
    changed += ["components"] * (_sources(recorded) != _sources(current))
    return f"Any effect of changing {', '.join(changed)} is within experience." if changed else None


def _sources(settings: Mapping[str, Any]) -> dict[tuple[str, str], Any]:
    """Where the input holds each component."""
    return {
        (label, name): value
        for label, component in settings.get("components", {}).items()
        for name, value in component.items()
        if value and name not in ("kind", "method")
    }

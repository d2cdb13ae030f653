"""What moved the reserves other than payments and claims experience."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from ...data_contracts.settings import Settings
from ...models import Triangle
from ..parts.part import Part
from ..runtime.runtime import Runtime
from .basis import basis_effects
from .changed_settings import changed_settings, reading_changes
from .pair import KEY, Pair
from .restatements import history_differences
from .version import version_change


class Causes(NamedTuple):
    differences: pd.DataFrame
    """In the history."""
    effects: pd.DataFrame
    """`version`, `estimation`, `picks` and `weights`, by segment and origin."""
    changed: dict[str, str]
    """By segment: which settings changed, in words."""
    remarks: dict[str, str]
    """By segment: all that a reader of the walk should know."""


def causes_of(
    pair: Pair,
    triangles: Mapping[str, Triangle],
    parts: Mapping[str, Part],
    settings: Settings,
    runtime: Runtime,
) -> Causes:
    differences = history_differences(pair)
    effects, caveat = basis_effects(pair, triangles, parts, settings, runtime)
    version = version_change(pair, triangles, parts, differences, runtime)
    changed = changed_settings(pair, triangles, settings)
    caveats = [reading_changes(pair, settings), caveat]
    remarks = {
        name: " ".join(text for text in (version.note(name), changed.get(name), *caveats) if text)
        for name in triangles
    }
    return Causes(
        differences, effects.join(version.effect.rename("version"), on=KEY), changed, remarks
    )

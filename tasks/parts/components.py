"""From the input's components to the parts of one segment."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...data_contracts.errors import Refused
from ...data_contracts.roles import plain
from ...data_contracts.settings.parts import Component
from ...models import Triangle
from ...models.parts.sums import added
from ..ingest.kinds import kind_of, precedence
from .part import Kind, Part, part_name


def component_parts(
    segment: str, triangles: Mapping[str, Triangle], settings: Mapping[str, Component]
) -> tuple[Triangle, list[Part]]:
    """The whole segment, and a part for each component, with the main claims first."""
    given = {plain(name): component for name, component in settings.items()}
    chosen = {label: given.get(plain(label), Component()) for label in triangles}
    kinds: dict[str, Kind] = {label: kind_of(label, chosen[label]) for label in triangles}
    labels = sorted(triangles, key=lambda label: precedence(label, chosen[label]))
    if kinds[labels[0]] != "claims":
        if len(labels) > 1:
            raise Refused(
                f"Segment {segment!r} has the components {', '.join(labels)}, and none is its "
                'claims. Give one of them kind = "claims" under [components.NAME].'
            )
        kinds[labels[0]] = "claims"

    parts = []
    for label in labels:
        name = segment if label == labels[0] else part_name(segment, label)
        triangle = replace(triangles[label], segment=name)
        # The models want recoveries and cessions as positive amounts, however they are booked.
        if kinds[label] in ("recoveries", "ceded") and np.nansum(triangle.latest_paid) < 0:
            triangle = added([(-1, triangle)], name)
        parts.append(Part(label, kinds[label], triangle))
    claims = added([(1, part.triangle) for part in parts if part.is_claims], segment)
    parts = [
        replace(part, ratio_to=claims)
        if chosen[part.label].method == "ratio" and not part.is_claims
        else part
        for part in parts
    ]
    return added([(part.sign, part.triangle) for part in parts if part.sign], segment), parts

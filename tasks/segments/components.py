"""From the input's components to the parts of one segment."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...data_contracts.components import kind_of, precedence
from ...data_contracts.errors import Refused
from ...data_contracts.roles import plain
from ...data_contracts.settings.parts import Component
from ...models import Triangle
from ...models.core.sums import added
from .claim_parts import alike, sharing_priors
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
    whole = added([(part.sign, part.data) for part in parts if part.sign], segment)
    claims = added([(1, part.data) for part in parts if part.is_claims], segment)
    for k, part in enumerate(parts):
        if chosen[part.label].method == "ratio" and not part.is_claims:
            parts[k] = part = replace(part, ratio_to=claims)
        # A loss ratio on the gross premium is a gross one.
        if part.kind == "net" and alike(part.data.premium, whole.premium):
            parts[k] = sharing_priors(part, whole)
    return whole, parts

"""A rolled month's figures, as picks that the run makes.

With U0 the review's ultimate, and A and E the actual and expected change in incurred since:

    accidents up to the review    U0, or with expected emergence, U0 + A - E
    later accidents               loss ratio x premium earned since, or else the blend's figure

Both are for the whole segment, but events and one-offs since the review are added to the loss
ratio. Each other part keeps its own figure, and the main part takes what they leave.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...models import Triangle
from ...models.core.arrays import Floats
from ...models.core.grid import month_number
from ...models.large_claims.models import EventClaims
from ...models.numerics.arithmetic import ratio
from ..segments.held import Held, Reviewed, amount_to_date
from ..segments.part import Part
from ..segments.picks import ROLLED
from ..segments.segment import Segment
from .picks import PartValue, PickedOrigin, Rolled, WeightedSource, choose, moved, share_by

_BESIDE_THE_LOSS_RATIO = ("events", "one_offs")


def rolled_forward(
    segment: Segment,
    held: Held,
    fresh: Mapping[str, PartValue],
    blends: Mapping[str, PartValue],
    simulations: int,
) -> dict[str, PartValue]:
    """`fresh` are the parts with all their picks, and `blends` with none, but with inflation."""
    figures = {name: _own(held, fresh[name], blends[name]) for name in fresh}
    added = [part for part in segment.parts if part.sign]
    whole = Rolled(held.day, _carried(held, held.whole, segment.data), _later(figures, added))
    main = figures[segment.name]
    earlier, later = whole.earlier, main.later
    priced = _priced(segment, held)
    for part in added[1:]:
        own = figures[part.name]
        floor = np.nan_to_num(part.data.latest_paid - own.earlier - own.later).clip(min=0)
        earlier = earlier - part.sign * (own.earlier + floor * (own.later == 0))
        if part.kind not in _BESIDE_THE_LOSS_RATIO:
            priced = priced - part.sign * own.later
    figures[segment.name] = Rolled(held.day, earlier, np.where(np.isnan(priced), later, priced))
    # Net or ceded amounts keep the share of the later accidents that they have in the blend.
    scale = ratio(_later(figures, added), whole.later, 1)
    for part in (part for part in segment.parts if not part.sign):
        figures[part.name] = figures[part.name]._replace(later=scale * figures[part.name].later)
    return {
        name: _published(held, one, blends[name], figures[name], simulations)
        for name, one in fresh.items()
    }


def _later(figures: Mapping[str, Rolled], added: Sequence[Part]) -> Floats:
    return np.sum([part.sign * figures[part.name].later for part in added], axis=0)


def _carried(held: Held, then: Reviewed, data: Triangle) -> Floats:
    """The ultimate of the accidents up to the review."""
    if not held.follows_actual:
        return then.ultimate
    begun = data.grid.origin_starts <= month_number(held.day)
    return then.ultimate + begun * (amount_to_date(data) - then.to_date - then.expected)


def _own(held: Held, fresh: PartValue, blend: PartValue) -> Rolled:
    """A part whose claims at the review are not those that it had then takes the blend's figure."""
    data, estimate = fresh.part.data, _inflated_ultimate(blend, fresh)
    share = share_by(held.day, blend)
    earlier = share * estimate
    if (then := held.parts.get(fresh.part.name)) is not None:
        same = np.ones(len(share), bool)
        if fresh.part.model and held.day in data.month_ends:
            was = amount_to_date(data.at(held.day))
            same = np.isclose(np.pad(was, (0, len(share) - len(was))), then.to_date)
        earlier = np.where(same, _carried(held, then, data), earlier)
    return Rolled(held.day, earlier, (1 - share) * estimate)


def _inflated_ultimate(blend: PartValue, fresh: PartValue) -> Floats:
    """The blend's; or where no model fits, the picked one."""
    ultimate = blend.ultimate
    if blend.inflated is not None:
        ultimate = blend.part.data.latest_paid + blend.inflated.by_origin
    return np.where(np.isnan(ultimate), fresh.ultimate, ultimate)


def _priced(segment: Segment, held: Held) -> Floats:
    """The loss ratio times the premium earned since the review; NaN without either."""
    grid, premium = segment.data.grid, segment.data.premium
    if held.loss_ratio is None or premium is None:
        return np.full(grid.n_origins, np.nan)
    since = grid.exposed - grid.exposed_by(month_number(held.day) + 1 - grid.origin_starts)
    return np.where(since > 0, held.loss_ratio * premium * since, 0)


def rolled_ultimate(part: Part, figures: Rolled) -> Floats:
    """No reserve is below nil."""
    return np.maximum(figures.earlier + figures.later, np.nan_to_num(part.data.latest_paid))


def _published(
    held: Held, fresh: PartValue, blend: PartValue, figures: Rolled, simulations: int
) -> PartValue:
    """A pick or an event's estimate made since the review overrules."""
    part, ultimate = fresh.part, rolled_ultimate(fresh.part, figures)
    origins = [
        PickedOrigin((WeightedSource(ROLLED, 1.0, amount),) * bool(np.isfinite(amount)))
        for amount in ultimate.tolist()
    ]
    for i in _estimated_since(held, part):
        origins[i] = blend.origins[i]
    since = [placed for placed in part.picks if held.is_overruled_by(placed.pick)]
    for i, chosen in enumerate(choose(part.triangle, since, fresh.estimates) if since else ()):
        origins[i] = chosen if chosen.pick else origins[i]
    return moved(fresh._replace(origins=origins, rolled=figures), simulations)


def _estimated_since(held: Held, part: Part) -> list[int]:
    """The origins of the events whose estimates have been given, changed or dropped."""
    if not isinstance(part.model, EventClaims) or (claims := part.model.history.claims) is None:
        return []
    (names, event), now = claims.events, {k: v[0] for k, v in part.model.estimates.items()}
    changed = [k for k, name in enumerate(names) if now.get(name) != held.estimates.get(name)]
    return np.unique(claims.origin[np.isin(event, changed)]).tolist()


def overtaken_by(one: PartValue) -> Floats:
    """By origin, how far paid is above the rolled ultimate."""
    if one.rolled is None:
        return np.zeros(len(one.origins))
    gap = np.nan_to_num(one.part.data.latest_paid - one.rolled.earlier - one.rolled.later)
    return gap * [origin.is_rolled for origin in one.origins] * (gap > 1e-9 * np.abs(one.ultimate))

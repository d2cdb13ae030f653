"""What a reader should know of a segment's judgement and of its parts."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from ...data_contracts.messages import MATERIAL, Message
from ...data_contracts.settings.judgement import substance
from ...models import MODELS, Declined, Triangle
from ...models.core.arrays import Bools, Floats
from ...models.core.model import link_names, listed
from ...models.core.selections import BASES
from ...models.development.priors import stated_priors
from ...models.large_claims.models import EventClaims
from ...models.methods import METHODS, ultimates_by_method
from ...models.methods.expected import prior_basis
from ...models.numerics.arithmetic import ratio
from ..segments.part import Part
from ..segments.selections.choices import TAILS, Choice
from ..segments.selections.places import widening
from .measures import incurred_to_date, to_date
from .picks import PickedOrigin
from .rolling import overtaken_by
from .valuation import Valuation
from .workings import Development

_MATERIAL_WEIGHT, _MOST_WEIGHT = 0.01, 0.5
FEW_CLAIMS, DOMINANT = 0.01, 0.25
"""A threshold is suggested if this share of the claims holds more than that share of the cost."""
_FEWEST_CLAIMS = 500
FAR_BELOW_CASE = 0.5
"""The share of its case reserves by which a segment's reserve must fall short of them."""
NEIGHBOURS, TIMES_THEIR_MEDIAN, TIMES_THEIR_EXTREME = 4, 2.0, 1.25
"""A loss ratio is out of line if it is this many times both of these, or as many times less."""


def honours(model: str, choice: Choice) -> bool:
    """The paid tail is added to every model."""
    if choice.kind in TAILS:
        return choice.basis == "paid"
    honours = MODELS[model].honours_on
    return any(choice.field in honours(basis) for basis in BASES if choice.basis in (None, basis))


def _named(choice: Choice) -> str:
    return choice.name + f" on {choice.basis}" * bool(choice.selection.basis and choice.basis)


def selection_notes(
    part: Part, fitted: Collection[str], weights: Mapping[str, float]
) -> Iterator[Message]:
    ignored = {
        name: dict.fromkeys(_named(c) for c in part.choices if not honours(name, c))
        for name in fitted
    }
    yield from _placing_notes(part)
    yield from _weight_notes(part, ignored, weights)
    for name, kinds in ignored.items():
        if kinds:
            words = f"It cannot honour {', '.join(kinds)}, and ignores that."
            yield Message("note", "selection_ignored", words, model=name)


def _placing_notes(part: Part) -> Iterator[Message]:
    grid = part.data.grid
    for words in filter(None, (widening(grid, choice) for choice in part.choices)):
        yield Message("note", "exclusion_widened", words)
    for basis, pattern in part.patterns.items():
        if (between := np.array(pattern.interpolated(grid), bool)).any():
            words = (
                f"The {basis} factors at {link_names(grid, between)} are interpolated, as "
                "selections fall between this valuation date's ages."
            )
            yield Message("note", "factors_interpolated", words)
        if pattern.from_last_age and grid.ages[-1] % grid.origin_months:
            words = (
                f"The {basis} tail factor is applied from {grid.ages[-1]} months, which is now "
                "the last age. If it was selected for another age, give that as its tail_age."
            )
            yield Message("note", "tail_from_last_age", words)
        if pattern.failure and basis != "paid":
            words = (
                f"The curve selected for {basis} gives no tail. {pattern.failure} Select a tail "
                "factor instead."
            )
            yield Message("review", "tail_not_fitted", words)


def _weight_notes(
    part: Part, ignored: Mapping[str, Collection[str]], weights: Mapping[str, float]
) -> Iterator[Message]:
    """A warning that selections do less than they seem to, unless every origin has a pick."""
    picked = {origin for pick in part.picks for origin in pick.origins}
    if len(picked) == part.triangle.grid.n_origins:
        return
    held = {
        kind: sum(weight for name, weight in weights.items() if kind in ignored.get(name, ()))
        for kinds in ignored.values()
        for kind in kinds
    }
    if shares := [(kind, share) for kind, share in held.items() if share >= _MATERIAL_WEIGHT]:
        (first, weight), *rest = shares
        others = "".join(f"; for {kind} it is {share:.0%}" for kind, share in rest)
        words = (
            f"Models that ignore the selected {first} hold {weight:.0%} of the blend{others}. For "
            "a selection to govern the reserve, choose a method under [[picks]]."
        )
        most = max(held.values()) > _MOST_WEIGHT
        yield Message("review" if most else "note", "selections_ignored", words)


def gaps_in_patterns(part: Part, bases: Sequence[Development]) -> Iterator[Message]:
    for own in bases:
        if own.links and part.triangle.selections.of(own.basis).factors:
            unset = (own.links.growth.volume == 0) & ~own.links.selected
            if unset.any():
                where = link_names(part.data.grid, unset)
                words = f"No {own.basis} factor is known or selected at {where}; 1 is used."
                if _is_picked_through(part, own.basis, np.flatnonzero(unset)[-1]):
                    yield Message("review", "factor_missing", f"{words} Select one.")
                else:
                    yield Message("note", "factor_missing", words)


def _is_picked_through(part: Part, basis: str, link: int) -> bool:
    """Whether a picked method on this basis takes an origin through this link."""
    ages = part.data.grid.latest_age
    picks = {origin: placed for placed in part.picks for origin in placed.origins}
    return any(
        ages[origin] <= link and name in METHODS and METHODS[name].on_paid == (basis == "paid")
        for origin, placed in picks.items()
        for name in placed.shares
    )


def pick_findings(triangle: Triangle, origins: Sequence[PickedOrigin]) -> Iterator[Message]:
    grid, incurred, gaps = triangle.grid, incurred_to_date(triangle), {}
    for i, (day, origin) in enumerate(zip(grid.origins, origins, strict=True)):
        if (placed := origin.pick) is None:
            continue
        name = grid.label(i)
        if origin.missed:
            gaps.setdefault((placed.number, origin.missed, origin.in_words), []).append(name)
        if not origin.is_typed:
            continue
        typed = f"Pick {placed.number} types an ultimate of {origin.ultimate:,.0f} for {name}"
        if over := _overtaking(origin.ultimate, triangle.latest_paid[i], incurred[i]):
            words = f"{typed}, but {over[0]}. It still holds, so review it."
            yield Message("review", "pick_overtaken", words, origin=day, amount=over[1])
        if grid.exposed[i] < 1:
            words = (
                f"{typed}, which is {grid.exposed[i]:.0%} exposed. It is taken to cover the "
                "accidents so far, and will not grow with later ones. Renew it each month."
            )
            yield Message("review", "pick_part_exposed", words, origin=day)
    for (number, missed, instead), names in gaps.items():
        outcome = f"Published instead: {instead}." if instead else "They have no ultimate."
        words = f"Pick {number} is not applied in full to {listed(names)}: {missed} {outcome}"
        yield Message("review", "pick_not_applied", words)


def overtaken_events(part: Part) -> Iterator[Message]:
    if not isinstance(part.model, EventClaims) or (claims := part.model.history.claims) is None:
        return
    (names, event), (paid, case) = claims.events, claims.totals
    for k, name in enumerate(names):
        own, given = event == k, part.model.estimates.get(name)
        if given and (over := _overtaking(given[0], paid[own].sum(), (paid + case)[own].sum())):
            outcome = "Its reserve is nil" if paid[own].sum() >= given[0] else "It still holds"
            words = (
                f"The estimate for {name} is {given[0]:,.0f}, but {over[0]}. {outcome}, so "
                "change it or remove it."
            )
            origin = part.data.grid.origins[claims.origin[own].min()]
            yield Message("review", "event_overtaken", words, origin=origin, amount=over[1])


def _overtaking(ultimate: float, paid: float, incurred: float) -> tuple[str, float] | None:
    """What is above a given ultimate, in words, and by how much."""
    reached = {"paid": paid, "incurred": incurred}
    over = {k: v for k, v in reached.items() if v > ultimate and not np.isclose(v, ultimate, 1e-9)}
    words = " and ".join(f"{name} is {amount:,.0f}" for name, amount in over.items())
    return (words, float(max(over.values()) - ultimate)) if over else None


def segment_findings(valuation: Valuation) -> Iterator[Message]:
    """Those that concern how the parts add up."""
    segment = valuation.segment
    main = valuation.parts[segment.main.name]
    if not (has_excess := any(part.kind == "excess" for part in segment.parts)):
        yield from _threshold_suggested(segment.main.data)
    others = valuation.ultimate - main.ultimate
    typed = np.array([origin.is_typed for origin in main.origins]) & (np.abs(others) > 0.005)
    if segment.is_split and typed.any():
        words = (
            f"A typed ultimate is for the part {main.part.label!r}. The segment's other parts and "
            f"loadings add {others[typed].sum():,.0f} to those origins. Check that it "
            "leaves them out."
        )
        yield Message("review", "pick_of_a_part", words, amount=float(others[typed].sum()))
    beside = [p.label for p in segment.parts[1:] if p.sign and p.kind != "excess"]
    if beside and np.isfinite(stated_priors(main.part.triangle, prior_basis(segment.data))).any():
        words = f"The stated priors do not cover {listed(beside)}, which are reserved beside them."
        yield Message("note", "prior_of_a_part", words)
    history = segment.data.history
    layered = any(terms.retention is not None for terms in segment.treaties)
    if history and history.incomplete.any() and (layered or has_excess):
        words = (
            f"Payments before {history.starts} are not in the ledger, so they do not count toward "
            "a claim's threshold or retention."
        )
        yield Message("note", "claims_lack_history", words)


def origin_findings(valuation: Valuation) -> Iterator[Message]:
    """Each origin's published figure, against its incurred and its neighbours' loss ratios."""
    data, ultimate = valuation.segment.data, valuation.claims_ultimate
    known, incurred = to_date(data), incurred_to_date(data)[:-1]
    material = MATERIAL * abs(np.nansum(ultimate - np.nan_to_num(data.latest_paid)))
    # A typed ultimate has its own message, whatever the amount.
    typed = np.any([[o.is_typed for o in one.origins] for one in valuation.added], axis=0)
    blended = np.all([[o.is_blend for o in one.origins] for one in valuation.added], axis=0)
    yield from _negative_ibnr(data, np.where(typed, np.nan, incurred - ultimate), blended, material)
    loss_ratios = ratio(ultimate, known.earned_premium[:-1], np.nan)
    priced = np.flatnonzero(np.isfinite(loss_ratios))
    for i, day in enumerate(data.grid.origins):
        name = data.grid.label(i)
        others = priced[priced != i]
        if i not in priced or len(others) < NEIGHBOURS - 1:
            continue
        near = loss_ratios[others[np.argsort(np.abs(others - i), kind="stable")[:NEIGHBOURS]]]
        usual, own = float(np.median(near)), loss_ratios[i]
        gap = (own - usual) * known.earned_premium[i]
        reached = np.fmax(incurred[i], data.latest_paid[i])
        low = own < min(usual / TIMES_THEIR_MEDIAN, near.min() / TIMES_THEIR_EXTREME)
        if own > max(TIMES_THEIR_MEDIAN * usual, TIMES_THEIR_EXTREME * near.max()):
            # Claims that have been reported are no fault of the estimate.
            gap = min(gap, ultimate[i] - reached) * (reached < ultimate[i] / TIMES_THEIR_MEDIAN)
        elif not (low and reached <= ultimate[i] / TIMES_THEIR_MEDIAN):
            continue
        if usual > 0 and abs(gap) > material:
            words = (
                f"The loss ratio of {name} is {own:.0%}, where its neighbours' is about "
                f"{usual:.0%}: {abs(gap):,.0f} {'more' if gap > 0 else 'less'}. Check its premium, "
                "and whether its method suits an origin of its age."
            )
            about = {"origin": day, "amount": float(gap), "value": float(own), "threshold": usual}
            yield Message("review", "loss_ratio_far_out", words, **about)


def _negative_ibnr(
    data: Triangle, short: Floats, blended: Bools, material: float
) -> Iterator[Message]:
    """One message for each origin, or one for all if the reserve is far below the case reserves.

    The blend's origins share one that is no alert, as a sound blend is below incurred somewhere in
    most months. Where it expects only the savings that earlier origins made, that is just a note.
    """
    origins, compared = data.grid.origins, np.isfinite(short)
    below = np.flatnonzero(short > material) if material else []
    case, gap = to_date(data).case_reserve[:-1][compared].sum(), short[compared].sum()
    advice = "Unless savings on case reserves are expected, pick a higher figure."
    if gap > max(FAR_BELOW_CASE * case, material) and case > 0:
        words = (
            f"The reserve of {case - gap:,.0f} is far below the case reserves of {case:,.0f}"
            f"{'' if compared.all() else ' on the same origins'}, so IBNR is negative. {advice}"
        )
        origin = origins[below[0]] if len(below) == 1 else None
        yield Message("review", "negative_ibnr", words, origin=origin, amount=float(gap))
        return
    usual = blended & (short - _usual_savings(data) <= material) if len(below) else blended
    if names := [data.grid.label(i) for i in below if usual[i]]:
        words = f"IBNR is negative for {listed(names)}, as earlier origins settled below incurred."
        yield Message("note", "savings_expected", words)
    if own := [i for i in below if blended[i] and not usual[i]]:
        gap, names = float(short[own].sum()), listed([data.grid.label(i) for i in own])
        words = f"The blend is {gap:,.0f} below incurred for {names}, so IBNR is negative. {advice}"
        origin = None if own[1:] else origins[own[0]]
        yield Message("review", "negative_ibnr_in_blend", words, origin=origin, amount=gap)
    for i in (i for i in below if not blended[i]):
        words = (
            f"The ultimate of {data.grid.label(i)} is "
            f"{short[i]:,.0f} below its incurred, so its IBNR is negative. {advice}"
        )
        yield Message("review", "negative_ibnr", words, origin=origins[i], amount=float(short[i]))


def _usual_savings(data: Triangle) -> Floats:
    """By origin, incurred less its chain ladder's ultimate."""
    (ultimate,) = ultimates_by_method(data, ["incurred_chain_ladder"]).values()
    if isinstance(ultimate, Declined):
        return np.zeros(data.grid.n_origins)
    return incurred_to_date(data)[:-1] - ultimate


def rolled_findings(valuation: Valuation) -> Iterator[Message]:
    segment, held = valuation.segment, valuation.segment.held
    assert held is not None
    grid = segment.data.grid
    gaps = np.sum([overtaken_by(one) for one in valuation.added], axis=0)
    for i in np.flatnonzero(gaps).tolist():
        name = grid.label(i)
        words = (
            f"Paid has passed the rolled ultimate of {name} by {gaps[i]:,.0f}, so it leaves no "
            "reserve. If more is to be paid, pick an ultimate."
        )
        yield Message(
            "review", "pick_overtaken", words, origin=grid.origins[i], amount=float(gaps[i])
        )
    for placed in {p.number: p for part in segment.parts for p in part.picks}.values():
        if not held.is_overruled_by(placed.pick) and substance(placed.pick) not in held.picks:
            words = (
                f"Pick {placed.number} is not applied. The review of {held.day} lacked it, but "
                f"it is dated {placed.pick.made}. To overrule the review, give it today's date as "
                "`made`."
            )
            yield Message("review", "pick_not_applied", words)
    premium = segment.data.premium
    if held.loss_ratio is not None and (premium is None or np.isnan(premium[-1])):
        words = (
            "The newest origin has no premium, so its accidents take the blend's figure. To use "
            "the loss ratio, add its premium to the input."
        )
        yield Message("review", "rolled_without_premium", words)


def _threshold_suggested(triangle: Triangle) -> Iterator[Message]:
    if triangle.claims is None or len(triangle.claims.claim_id) < _FEWEST_CLAIMS:
        return
    cost = np.sort(np.add(*triangle.claims.totals).clip(min=0))
    few = int(FEW_CLAIMS * len(cost))
    if cost[-few] > 0 and (share := cost[-few:].sum() / cost.sum()) > DOMINANT:
        words = (
            f"The largest {few} claims are {FEW_CLAIMS:.0%} of the number and {share:.0%} of the "
            f"cost. To reserve them apart, set threshold = {float(f'{cost[-few]:.1g}'):.0f} under "
            "[[large_claims]]."
        )
        yield Message("note", "threshold_suggested", words)

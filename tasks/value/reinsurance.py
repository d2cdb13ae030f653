"""What a segment cedes: by its treaties, or going by the input's own net or ceded amounts."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...data_contracts.messages import MATERIAL, Message
from ...models import Declined
from ...models.adjustments.payable import Payable, order_for, scaled, signed_sum
from ...models.core.arrays import Bools, Floats
from ...models.core.history import History
from ...models.core.model import origin_names
from ...models.large_claims.models import EventClaims, LargeClaimExcess
from ...models.large_claims.scenarios import Scenarios, at_case_reserves, simulate_claims
from ...models.numerics.arithmetic import ratio
from ...models.reinsurance.layers import LARGEST_LEVEL, Layers, recoveries
from ...models.reinsurance.treaties import ceded_of, kept_share
from ..segments.segment import Segment
from .measures import incurred_to_date, to_date
from .picks import PartValue, choose, ultimates


class Ceded(NamedTuple):
    paid: Floats
    case_reserve: Floats
    """Both by origin. The second is what the treaties take of the claims as they are reported."""
    future: Payable
    messages: list[Message]


class _Covered(NamedTuple):
    """Some of a segment's claims, and their reserve."""

    layers: Layers
    gross: Payable
    before_picks: Floats


def cede(segment: Segment, parts: Sequence[PartValue], gross: Payable) -> Ceded | None:
    """`gross` is the sum of the parts. None without reinsurance, or if it needs draws."""
    if not segment.treaties:
        given = {one.part.kind: one for one in parts if not one.part.sign and one.inflated}
        own = given.get("net", given.get("ceded"))
        return _as_given(segment, parts, own, gross) if own else None
    kept = kept_share(segment.treaties, segment.data.grid.n_origins)
    paid, future = (1 - kept) * segment.data.latest_paid, [scaled(gross, 1 - kept[:, None])]
    case = (1 - kept) * to_date(segment.data).case_reserve[:-1]
    claims, messages = segment.data.monthly_claims, []
    if claims and any(terms.retention is not None for terms in segment.treaties):
        if not gross.draws.by_origin.size:
            return None
        of_paid = ceded_of(claims.totals[0], claims, segment.treaties)
        of_incurred = ceded_of(np.add(*claims.totals), claims, segment.treaties)
        paid, case = paid + of_paid, case + of_incurred - of_paid
        future += [recoveries(*covered) for covered in _covered(segment, parts, messages)]
    return Ceded(paid, case, signed_sum([(1, own) for own in future]), messages)


def net_ultimate(segment: Segment, parts: Sequence[PartValue], gross: Floats) -> Floats:
    """For a segment without paid amounts, which has no reserve to cede."""
    given = {one.part.kind: one.ultimate for one in parts if not one.part.sign}
    net = gross * kept_share(segment.treaties, len(gross)) - given.get("ceded", 0)
    return given.get("net", net)


def _covered(
    segment: Segment, parts: Sequence[PartValue], messages: list[Message]
) -> Iterator[_Covered]:
    """Events, and the other claims: in one piece, or on each side of a threshold."""
    treaties, nil = segment.treaties, np.zeros(segment.data.grid.n_origins)
    by_kind = {one.part.kind: one for one in parts}
    if (events := by_kind.get("events")) and isinstance(model := events.part.model, EventClaims):
        layers = Layers(model.scenarios()[0].or_one_claim(nil), treaties)
        yield _Covered(layers, *_total([events]))
    if all(terms.retention is None or terms.each_event for terms in treaties):
        return
    ordinary = [one for one in parts if one.part.sign and one is not events]
    if (excess := by_kind.get("excess")) and isinstance(m := excess.part.model, LargeClaimExcess):
        riders = [one for one in ordinary[1:] if one is not excess]
        yield from _either_side(segment, m, ordinary[0], excess, riders, messages)
    else:
        assert segment.data.history is not None
        scenarios = _simulated(segment.data.history, messages)
        yield _Covered(Layers(scenarios, treaties, largest_level=LARGEST_LEVEL), *_total(ordinary))


def _either_side(
    segment: Segment,
    model: LargeClaimExcess,
    capped: PartValue,
    excess: PartValue,
    riders: Sequence[PartValue],
    messages: list[Message],
) -> Iterator[_Covered]:
    """The scenarios that gave the excess are cut at the threshold, and each side follows its part.

    A treaty covers a claim's whole cost. So `riders`, such as expenses, are added to each claim:
    what it has paid of them, and their reserve in proportion to its own future payments.
    """
    own, whole = model.history.claims, segment.data.monthly_claims
    assert own is not None and whole is not None
    below, above = _simulated(model.history, messages).split_at(model.thresholds)
    above = above.or_one_claim(model.thresholds)
    paid = np.append(own.totals[0], 0)
    in_all = np.append(
        whole.totals[0][pd.Index(whole.claim_id).get_indexer(pd.Index(own.claim_id))], 0
    )
    (low, low_before), (high, high_before) = _total([capped]), _total([excess])
    load = np.ones(len(model.thresholds))
    if riders:
        extra, claims = _total(riders)[0], low.reserve + high.reserve
        load += ratio(extra.reserve, claims).clip(min=-1)
        share = ratio(high.reserve, claims).clip(0, 1)[:, None]
        low = signed_sum([(1, low), (1, scaled(extra, 1 - share))])
        high = signed_sum([(1, high), (1, scaled(extra, share))])

    def at_whole_cost(s: Scenarios) -> Scenarios:
        start = np.where(s.claim < 0, 0, paid[s.claim])
        reached = in_all[s.claim] + load[s.origin] * (s.paid - start)
        return s._replace(paid=reached, payments=s.payments * load[s.origin, None].astype("f4"))

    room = load[below.origin] * np.maximum(model.thresholds[below.origin] - below.paid, 0)
    under = Layers(at_whole_cost(below), segment.treaties, largest_level=LARGEST_LEVEL, room=room)
    yield _Covered(under, low, load * low_before)
    yield _Covered(Layers(at_whole_cost(above), segment.treaties), high, load * high_before)


def _total(parts: Sequence[PartValue]) -> tuple[Payable, Floats]:
    """Their signed sum, and that of their reserves before any picks."""
    payments = [(one.part.sign, one.inflated.payable) for one in parts if one.inflated]
    before = [one.part.sign * own.by_origin for one in parts if (own := one.blend or one.picked)]
    return signed_sum(payments), np.sum(before, axis=0)


def _simulated(history: History, messages: list[Message]) -> Scenarios:
    try:
        return simulate_claims(history)
    except Declined as declined:
        words = (
            f"Claims cannot be simulated one by one. {declined} So the excess of loss is applied "
            "only to open claims, in proportion to their case reserves, and may be understated."
        )
        messages.append(Message("review", "rough_cession", words))
        return at_case_reserves(history)


def _as_given(
    segment: Segment, parts: Sequence[PartValue], given: PartValue, gross: Payable
) -> Ceded:
    """They are the same claims, so their draws are in the same order of size as the gross ones.

    Of an event's reserve, they take the share that they have of its incurred.
    """
    assert given.inflated is not None
    events = [one for one in parts if one.part.kind == "events"]
    ordinary = [one for one in parts if one.part.sign and one.part.kind != "events"]
    own, paid, usual = given.inflated.payable, given.part.data.latest_paid, _total(ordinary)[0]
    own = own.in_order(order_for(own.draws.total, np.argsort(usual.draws.total, kind="stable")))
    case = to_date(given.part.data).case_reserve[:-1]
    alone, share = _picked_on_gross_alone(ordinary, given)
    if alone.any():
        own = own.shifted(alone * (share * usual.reserve - own.reserve))
    if marked := given.part.of_events:
        theirs, in_all = (
            np.fmax(t.latest_paid, incurred_to_date(t)[:-1]) for t in (marked, events[0].part.data)
        )
        own = signed_sum([(1, own), (1, scaled(_total(events)[0], ratio(theirs, in_all)[:, None]))])
        paid, case = paid + marked.latest_paid, case + to_date(marked).case_reserve[:-1]
    if given.part.kind == "net":
        paid, own = segment.data.latest_paid - paid, signed_sum([(1, gross), (-1, own)])
        case = to_date(segment.data).case_reserve[:-1] - case
    return Ceded(paid, case, own, list(_crossing(segment, gross.reserve, own.reserve)))


def _picked_on_gross_alone(added: Sequence[PartValue], given: PartValue) -> tuple[Bools, Floats]:
    """The origins where a pick moves the gross, and none is made for the net or ceded amounts.

    These then keep the share of the gross reserve that they have under the picks common to both.
    """
    common = {p.number for p in added[0].part.picks} & {p.number for p in given.part.picks}

    def apart(one: PartValue) -> Bools:
        return np.array([bool(o.pick) and o.pick.number not in common for o in one.origins])

    alone = np.any([apart(one) for one in added], axis=0) & ~apart(given)
    ultimate = paid = np.zeros(len(alone))
    for one in added if alone.any() else ():
        picks = [pick for pick in one.part.picks if pick.number in common]
        ultimate = ultimate + one.part.sign * ultimates(
            choose(one.part.triangle, picks, one.estimates)
        )
        paid = paid + one.part.sign * one.part.data.latest_paid
    reserve = given.ultimate - given.part.data.latest_paid
    share = np.where(
        ultimate > paid, ratio(reserve, ultimate - paid), ratio(given.ultimate, ultimate)
    )
    return alone & np.isfinite(ultimate), share.clip(0, 1)


def _crossing(segment: Segment, gross: Floats, ceded: Floats) -> Iterator[Message]:
    outside = np.abs(ceded - ceded.clip(np.minimum(gross, 0), np.maximum(gross, 0)))
    if outside.sum() > MATERIAL * abs(gross.sum()):
        origins = origin_names(segment.data.grid, outside > 0.1 * outside.max())
        words = (
            f"The ceded reserve is not between nil and the gross one for {origins}, as the two are "
            "projected apart. Pick them alike, or select the same pattern for both."
        )
        yield Message("review", "ceded_outside_gross", words, amount=float(outside.sum()))

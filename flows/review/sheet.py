"""What the page shows of one segment, or of one part of a segment."""

from itertools import chain
from typing import Any, Literal

import numpy as np

from ...data_contracts.settings.report import Commentary
from ...models import Declined
from ...models.core.selections import BASES, Average, Basis
from ...models.development.links import has_basis
from ...models.methods import METHODS, ultimates_by_method
from ...models.methods.diagnostics import diagnostic_ratios
from ...models.methods.expected import prior_basis
from ...models.methods.registry import prior_loss_ratios
from ...models.numerics.distribution import with_total
from ...tasks.book import data_rows
from ...tasks.publish.report.names import MAIN_METHODS, title
from ...tasks.publish.tables.methods import assumption_rows, diagnostic_rows
from ...tasks.segments.picks import BLEND, RATIO, REST_OF_PRIOR, ROLLED, PlacedPick
from ...tasks.segments.selections.choices import choices, in_words
from ...tasks.value.effects import effects_of
from ...tasks.value.measures import incurred_to_date, to_date
from ...tasks.value.picks import lacks_paid
from ...tasks.value.reinsurance import net_ultimate
from ...tasks.value.rolling import rolled_ultimate
from ...tasks.value.workings import development_of
from .development import pattern, projection_of, projections, rows_of, telling_links
from .draft import Change
from .session import Session

Row = dict[str, Any]
Sources = Literal["main", "methods", "models"]


def bases_of(session: Session, name: str) -> list[Basis]:
    return [basis for basis in BASES if has_basis(session.draft.part(name).triangle, basis)]


def facts(session: Session, name: str) -> Row:
    """What no change alters."""
    part = session.draft.part(name)
    triangle, grid = part.triangle, part.data.grid
    return {
        "origin_months": grid.origin_months,
        "origins": grid.origins,
        "ages": grid.ages,
        "bases": bases_of(session, name),
        "sign": part.sign,
        "cells": rows_of("triangles", data_rows(triangle).items()),
        "diagnostics": rows_of("diagnostics", diagnostic_rows(grid, diagnostic_ratios(triangle))),
    }


def development(session: Session, name: str, basis: Basis, average: Average, latest: int) -> Row:
    part, split = session.draft.part(name), session.draft.segments[session.whole_of[name]].is_split
    data = projections(part.triangle)
    own = projection_of(data, basis)
    with np.errstate(all="ignore"):
        ultimate = None if isinstance(own, Declined) else own.developed_to_ultimate()
    if ultimate is not None and basis != "counts":
        ultimate = ultimate - data.unrecorded
    return pattern(part, data, basis, average, latest) | {
        "basis": basis,
        "extra": [average, latest],
        "ultimates": None if ultimate is None else with_total(ultimate),
        "last_time": session.last_time.pattern(name, basis, part.data.grid, part=split),
    }


def insight(session: Session, name: str, basis: Basis) -> Row:
    """What takes too long to wait for after each click."""
    part = session.draft.part(name)
    links = telling_links(
        part, basis, lambda edit: session.draft.trial(Change(segment=name, edits=[edit]))
    )
    data = projections(part.triangle)
    tested = (assumption_rows(development_of(data, own)) for own in bases_of(session, name))
    return {"telling": links, "tests": rows_of("assumption_tests", chain(*tested))}


def picks(session: Session, name: str, shown: Sources) -> Row:
    """With the sources that are `shown`, and any others that a pick uses."""
    whole = session.whole_of[name]
    figures = session.figures.of(whole)
    own, assessment = figures.valuation.parts[name], figures.assessment
    triangle, grid = own.part.triangle, own.part.data.grid
    data, known = projections(triangle), to_date(triangle)
    fits = session.blends.fits(whole, session.blends.done.get(whole))
    fitted = fits[name].fitted if fits and shown == "models" else {}
    methods = {"main": MAIN_METHODS, "methods": METHODS, "models": ()}[shown]
    methods = [code for code in METHODS if code in methods or code in own.estimates]
    models = {k: triangle.latest_paid + one.reserve.mean[:-1] for k, one in fitted.items()}
    outcomes = {**ultimates_by_method(data, methods), **models, **own.estimates}
    if own.rolled:
        outcomes[ROLLED] = rolled_ultimate(own.part, own.rolled)
    incurred, ultimate = incurred_to_date(triangle), with_total(own.ultimate)
    given = {k: with_total(one) for k, one in outcomes.items() if not isinstance(one, Declined)}
    selected = triangle.selections.of(prior_basis(triangle)).prior_loss_ratios
    columns: dict[str, Any] = {
        "origin": [*grid.origins, None],
        "premium": known.earned_premium,
        "paid": known.paid,
        "incurred": incurred,
        "ultimate": ultimate,
        "ibnr": ultimate - incurred,
        "reserve": ultimate - known.paid,
        "loss_ratio": ultimate / np.where(known.earned_premium > 0, known.earned_premium, np.nan),
        "weights": [*({p.source: p.weight for p in one.sources} for one in own.origins), None],
        "reason": [*(one.pick and one.pick.pick.reason for one in own.origins), None],
        "missed": [*(one.missed if one.pick else None for one in own.origins), None],
        "prior_selected": [i in selected for i in range(grid.n_origins + 1)],
    }
    if blend := assessment and assessment.ranges[name]:
        columns |= {"low": known.paid + blend.low, "high": known.paid + blend.high}
        if session.blends.is_settled(whole) and own.is_picked:
            columns["percentile"] = blend.percentile
    # A segment in one part was published with its loadings, so it is compared with them.
    is_split = figures.valuation.segment.is_split
    last, last_ratio = session.last_time.by_origin(name, grid, part=is_split)
    moved, alike = (own.ultimate if is_split else figures.ultimate) - last, np.isfinite(last)
    columns |= {
        "last_time": [*last, None],
        "last_loss_ratio": [*last_ratio, None],
        "change": [*moved, moved[alike].sum() if alike.any() else None],
    }
    # As a prior is typed: for the whole segment, before a part takes its share.
    share = own.part.prior_share or 1
    priors = {k: np.append(v / share, np.nan) for k, v in prior_loss_ratios(data, methods).items()}
    rows = _rows(columns)
    for i, row in enumerate(rows):
        row["ultimates"] = {source: values[i] for source, values in given.items()}
        row["priors"] = {source: values[i] for source, values in priors.items()}
    sources = [
        {"code": code, "title": title(code), "modelled": code not in METHODS}
        for code in given
        if code not in (BLEND, RATIO, REST_OF_PRIOR, ROLLED)
    ]
    loadings = sum(amounts.sum() for amounts in figures.valuation.loadings.values())
    return {"rows": rows, "sources": sources, "loadings": loadings, "prior_share": share}


def _rows(columns: Row) -> list[Row]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def reserves(session: Session, name: str) -> Row:
    """What would be booked for a whole segment: its parts and loadings together."""
    valuation, ceded = session.figures.of(name).valuation, session.figures.ceded(name)
    segment, ultimate = valuation.segment, with_total(valuation.ultimate)
    known, incurred = to_date(segment.data), incurred_to_date(segment.data)
    reserve, ibnr = ultimate - known.paid, ultimate - incurred
    columns: Row = {
        "origin": [*segment.data.grid.origins, None],
        **{"paid": known.paid, "case_reserve": known.case_reserve, "incurred": incurred},
        **{"ibnr": ibnr, "reserve": reserve, "ultimate": ultimate},
    }
    if ceded:
        in_all, case = with_total(ceded.reserve), with_total(ceded.case_reserve)
        columns |= {"ceded_case_reserve": case, "ceded_ibnr": in_all - case, "ceded": in_all}
        columns |= {"net_case_reserve": known.case_reserve - case, "net_ibnr": ibnr - in_all + case}
        columns["net"] = reserve - in_all
    elif segment.is_reinsured and lacks_paid(segment.data):
        net = net_ultimate(segment, [*valuation.parts.values()], valuation.ultimate)
        columns["net_ultimate"] = with_total(net)
    loadings = {loading: amounts.sum() for loading, amounts in valuation.loadings.items()}
    return {"rows": _rows(columns), "loadings": loadings}


def judgement(session: Session, name: str) -> Row:
    """The tables that apply to it, each with its age and what the reserve would lose without it."""
    draft, whole = session.draft, session.whole_of[name]
    segment, effects = draft.current(whole), []
    part = segment.part(name)
    if session.figures.followed(whole):
        done = session.blends.done[whole]
        priced = session.blends.effects(segment, draft.settings) if part.choices else None
        fitted = {whole: segment}, session.blends.fits(whole, done), done.weightings, draft.settings
        priced = priced or effects_of(*fitted, None)[whole]
        effects = priced.whole if part.sign else priced.parts.get(name, [])
    worth = {(effect.kind, effect.number): effect for effect in effects}
    placed = {("selection", choice.number) for choice in part.choices}
    placed |= {("pick", pick.number) for pick in part.picks}
    rows = []
    for entry, age in draft.ages({name, None} if part.takes_general_judgement else {name}):
        number = [one for one in draft.entries if one.kind == entry.kind].index(entry) + 1
        if entry.kind == "picks":
            detail = PlacedPick(number, entry.pick, ()).detail
        else:
            made = choices([draft.settings.selections[number - 1]], name)
            detail = in_words([*made], part.data.grid.step_months)
        by_origin = entry.kind == "picks" or entry.selection.gives("prior_loss_ratios")
        effect, applies = worth.get((age.kind, number)), (age.kind, number) in placed
        is_held = (
            entry.kind == "picks" and segment.held and not segment.held.is_overruled_by(entry.pick)
        )
        rows.append(
            age._asdict()
            | {"number": number, "detail": detail, "ids": entry.ids, "held": bool(is_held)}
            | {"basis": entry.values.get("basis"), "applies": applies, "priced": effect is not None}
            | {"tab": "picks" if by_origin else "development"}
            | {"effect": effect and effect.effect, "on_blend": effect and effect.effect_on_blend}
        )
    return {"rows": rows, "commentary": commentary(session, whole)}


def commentary(session: Session, segment: str | None) -> list[Row]:
    """What a run at this date would print about a segment, or with None, about the whole book."""
    entries = [entry for entry in session.draft.entries if not entry.is_judgement]
    return [
        {"id": entry.ids[0], **said.model_dump(mode="json")}
        for entry in entries
        if (said := Commentary.model_validate(entry.values)).segment == segment
        if said.as_of in (None, session.book.valuation)
    ]

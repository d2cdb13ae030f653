"""What the page shows of one segment, or of one part of a segment."""

from itertools import chain
from typing import Any

import numpy as np

from ...models import Declined
from ...models.core.selections import BASES, Average, Basis
from ...models.development.links import has_basis
from ...models.methods import METHODS, ultimates_by_method
from ...models.methods.diagnostics import diagnostic_ratios
from ...models.methods.projection import Projections
from ...models.numerics.distribution import with_total
from ...tasks.book import data_rows
from ...tasks.publish.report.names import MAIN_METHODS, title
from ...tasks.publish.tables.methods import assumption_rows, diagnostic_rows
from ...tasks.segments.picks import BLEND
from ...tasks.value.effects import effects_of
from ...tasks.value.measures import incurred_to_date, to_date
from ...tasks.value.picks import RATIO, REST_OF_PRIOR
from ...tasks.value.workings import development_of
from .development import pattern, projection_of, rows_of, telling_links
from .draft import Change
from .session import Session

Row = dict[str, Any]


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
    data = Projections(part.triangle)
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
    data = Projections(part.triangle)
    tested = (assumption_rows(development_of(data, own)) for own in bases_of(session, name))
    return {"telling": links, "tests": rows_of("assumption_tests", chain(*tested))}


def picks(session: Session, name: str) -> Row:
    whole = session.whole_of[name]
    figures = session.figures.of(whole)
    own, assessment = figures.valuation.parts[name], figures.assessment
    triangle, grid = own.part.triangle, own.part.data.grid
    data, known = Projections(triangle), to_date(triangle)
    done = session.blends.done.get(whole)
    fitted = done.fits[name].fitted if done and done.fits else {}
    models = {k: triangle.latest_paid + one.reserve.mean[:-1] for k, one in fitted.items()}
    outcomes = {**ultimates_by_method(data), **models, **own.estimates}
    given = {k: with_total(one) for k, one in outcomes.items() if not isinstance(one, Declined)}
    columns: dict[str, Any] = {
        "origin": [*grid.origins, None],
        "premium": known.earned_premium,
        "paid": known.paid,
        "incurred": incurred_to_date(triangle),
        "ultimate": with_total(own.ultimate),
        "reserve": with_total(own.ultimate) - known.paid,
        "loss_ratio": with_total(own.ultimate)
        / np.where(known.earned_premium > 0, known.earned_premium, np.nan),
        "weights": [*({p.source: p.weight for p in one.sources} for one in own.origins), None],
        "reason": [*(one.pick and one.pick.pick.reason for one in own.origins), None],
        "missed": [*(one.missed if one.pick else None for one in own.origins), None],
        **_priors(data, own.part.prior_share or 1),
    }
    if blend := assessment and assessment.ranges[name]:
        columns |= {"low": known.paid + blend.low, "high": known.paid + blend.high}
        if session.blends.is_settled(whole) and own.part.picks:
            columns["percentile"] = blend.percentile
    then = session.last_time.ultimates(name, grid, part=figures.valuation.segment.is_split)
    last = np.array([then.get(day, {}).get("ultimate") for day in grid.origins], float)
    columns["last_time"] = [*last, None]
    moved = own.ultimate - last
    columns["change"] = [
        *moved,
        moved[np.isfinite(last)].sum() if np.isfinite(last).any() else None,
    ]
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    for i, row in enumerate(rows):
        row["ultimates"] = {source: values[i] for source, values in given.items()}
    sources = [
        {"code": code, "title": title(code), "set": _set_of(code)}
        for code in given
        if code not in (BLEND, RATIO, REST_OF_PRIOR)
    ]
    loadings = sum(amounts.sum() for amounts in figures.valuation.loadings.values())
    return {"rows": rows, "sources": sources, "loadings": loadings}


def _set_of(source: str) -> str:
    return "main" if source in MAIN_METHODS else "methods" if source in METHODS else "models"


def _priors(data: Projections, share: float) -> Row:
    """The loss ratios that BF uses, on incurred or else paid, before the part takes its share."""
    if (premium := data.triangle.premium) is None:
        return {}
    for basis in ("incurred", "paid"):
        try:
            prior = data.of(basis).prior.prior / share
        except Declined:
            continue
        selected = data.triangle.selections.of(basis).prior_loss_ratios
        return {
            "prior": [*(prior / np.where(premium > 0, premium, np.nan)), None],
            "prior_selected": [i in selected for i in range(len(prior) + 1)],
        }
    return {}


def judgement(session: Session, name: str) -> Row:
    """The tables that apply to it, each with what the reserve would lose without it."""
    draft, whole = session.draft, session.whole_of[name]
    segment, effects = draft.current(whole), []
    part = segment.part(name)
    if session.figures.followed(whole):
        done = session.blends.done[whole]
        priced = session.blends.effects(segment, draft.settings) if part.choices else None
        fitted = {whole: segment}, done.fits, done.weightings, draft.settings
        priced = priced or effects_of(*fitted, None)[whole]
        effects = priced.whole if part.sign else priced.parts.get(name, [])
    worth = {(effect.kind, effect.number): effect for effect in effects}
    details: dict[tuple[str, int], list[str]] = {}
    for choice in part.choices:
        setting = choice.kind.replace("_", " ").capitalize()
        details.setdefault(("selection", choice.number), []).append(f"{setting}: {choice.detail}")
    for placed in sorted(part.picks, key=lambda placed: placed.number):
        details["pick", placed.number] = [placed.detail]
    rows = []
    for (kind, number), detail in details.items():
        entry = [entry for entry in draft.entries if entry.kind == f"{kind}s"][number - 1]
        effect = worth.get((kind, number))
        rows.append(
            {key: entry.values.get(key) for key in ("reason", "segment", "basis")}
            | {"kind": kind, "number": number, "detail": detail, "ids": entry.ids}
            | {"saved": entry.place is not None, "priced": effect is not None}
            | {"effect": effect and effect.effect, "on_blend": effect and effect.effect_on_blend}
        )
    return {"rows": rows}

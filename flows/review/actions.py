"""What the page can ask for. Each action answers with what the page should then show."""

from collections.abc import Callable
from typing import Any, Literal

from pydantic import BaseModel, PositiveInt, ValidationError
from pydantic_core import from_json, to_json

from ...data_contracts.errors import Refused
from ...models.core.selections import Average, Basis
from ..signing import standing
from . import overview, sheet
from .doubts import doubts
from .draft import Change, refusal_of
from .edits import Edit
from .session import Session

Row = dict[str, Any]


class Look(BaseModel):
    """Where the user is."""

    tab: Literal[
        "overview", "development", "picks", "reserves", "diagnostics", "judgement", "publish"
    ]
    segment: str | None = None
    basis: Basis = "paid"
    average: Average = "volume"
    latest: PositiveInt = 2
    """With `average`, the extra row of averages."""
    sources: sheet.Sources = "main"


class Call(BaseModel):
    look: Look
    held: str | None = None
    """The edition and segment whose facts the page has."""
    seen: str | None = None
    """The version that the page shows, if it only asks for news."""
    segment: str = ""
    """That of the `edits`. The user may have moved on to another."""
    edits: list[Edit] = []
    everywhere: bool = False
    sure: bool = False
    """Whether the user has been asked about figures that look like slips, and stands by them."""
    reason: str = ""
    reasons: dict[str, str] = {}
    change: str | None = None
    """The one to undo, or that the `edits` take the place of."""
    reviewed: bool = True
    token: str = ""
    run_id: str = ""
    by: str = ""
    note: str | None = None


def _change(session: Session, call: Call) -> Row | None:
    """With a `question` in the answer, nothing has changed."""
    if call.segment not in session.whole_of:
        raise Refused(f"There is no segment {call.segment!r}.")
    given = {"everywhere": call.everywhere, "reason": " ".join(call.reason.split())}
    change = Change(segment=call.segment, edits=call.edits, **given)
    now = session.figures.of(session.whole_of[call.segment]).valuation.parts[call.segment]
    if not call.sure and (found := [words for edit in call.edits for words in doubts(edit, now)]):
        session.draft.trial(change)  # What would be refused is not worth a question.
        return {"question": found}
    return session.make_instead(change, call.change) if call.change else session.make(change)


def _standing(session: Session, call: Call) -> Row:
    found = standing(session.runs.store, session.runs.get(call.run_id))
    return {"standing": found._asdict() | {"lines": found.lines}}


def _preview(session: Session, call: Call) -> Row:
    lines, token = session.preview()
    return {"preview": {"lines": lines, "token": token, "path": str(session.file.path)}}


def _mark(session: Session, call: Call) -> None:
    session.mark(session.whole_of[_segment(session, call.look)], call.reviewed)


ACTIONS: dict[str, Callable[[Session, Call], Row | None]] = {
    "look": lambda session, call: None,
    "change": _change,
    "undo": lambda session, call: session.undo(call.change),
    "redo": lambda session, call: session.redo(),
    "explain": lambda session, call: session.explain(call.reasons),
    "mark": _mark,
    "preview": _preview,
    "save": lambda session, call: session.save(call.token),
    "reload": lambda session, call: session.reload(),
    "publish": lambda session, call: session.publish(),
    "runs": lambda session, call: session.runs.refresh(),
    "preparer": lambda session, call: session.name_preparer(call.by),
    "standing": _standing,
    "approve": lambda session, call: session.approve(call.run_id, call.by, call.note),
}


def answer(session: Session, action: str, body: bytes | str) -> Row:
    """Ready for JSON. Raises `Refused`, and then nothing has changed."""
    try:
        call = Call.model_validate_json(body)
        if action == "insight":  # It changes nothing, and must not keep a click waiting.
            name = _segment(session, call.look)
            return _plain(sheet.insight(session, name, _basis(session, name, call.look)))
        with session.lock:
            more = ACTIONS[action](session, call) or {}
            return _plain(_view(session, call) | more)
    except ValidationError as error:
        raise refusal_of(error) from None


def _view(session: Session, call: Call) -> Row:
    look, name = call.look, _segment(session, call.look)
    whole, publication = session.whole_of[name], session.publication and session.publication.state
    session.blends.focus(whole)
    running = publication and publication["running"]
    version = f"{session.edition} {session.version} {session.blends.version} {running}"
    view = {"version": version, "publication": publication, "outdated": session.is_outdated}
    if call.seen == version:
        return view
    totals, basis = overview.totals(session, whole), _basis(session, name, look)
    tabs: dict[str, Callable[[], Row]] = {
        "overview": lambda: overview.overview(session),
        "development": lambda: sheet.development(session, name, basis, look.average, look.latest),
        "picks": lambda: sheet.picks(session, name, look.sources),
        "reserves": lambda: sheet.reserves(session, whole),
        "diagnostics": dict,
        "judgement": lambda: sheet.judgement(session, name),
        "publish": lambda: overview.sign_off(session),
    }
    view |= {
        "state": overview.state(session),
        "look": look.model_dump() | {"segment": name, "basis": basis},
        "totals": totals,
        "part_reserve": session.figures.of(whole).reserve_of(name),
        "points": overview.points_of(session, totals),
        "content": tabs[look.tab](),
    }
    if call.held != (held := f"{session.edition} {name}"):
        view["facts"] = sheet.facts(session, name) | {"held": held}
    return view


def _segment(session: Session, look: Look) -> str:
    name = look.segment or ""
    return name if name in session.whole_of else next(iter(session.whole_of))


def _basis(session: Session, name: str, look: Look) -> Basis:
    if not (bases := sheet.bases_of(session, name)):
        raise Refused(f"{name} has no amounts.")
    return look.basis if look.basis in bases else bases[0]


def _plain(value: Any) -> Any:
    """JSON has no NaN."""
    text = to_json(value, inf_nan_mode="null", fallback=lambda array: array.tolist())
    return from_json(text)

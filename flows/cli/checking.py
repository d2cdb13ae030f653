"""`runoff check`. It shows the triangles before it loads what only their verdict needs."""

import json
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ...data_contracts.errors import Question, Refused
from ...data_contracts.messages import Message
from ...tasks.runtime.imports import quick_imports
from ..config.request import Request
from ..console import printable
from ..settings_file import load_settings
from .options import request_from, settings_file
from .parser import SETTINGS_FILE
from .questions import answer, can_ask, offer_to_keep


def check(options: Namespace) -> None:
    request, answers = request_from(options), list[dict[str, Any]]()
    if options.json:
        return _as_json(request)
    while True:
        try:
            _show(request)
            break
        except Question as question:
            if not (question.choices and can_ask()):
                raise
            answers.append(answer(question))
        settings = load_settings(request.settings, answers[-1])
        if settings == request.settings:
            raise Refused("That answer is already among the settings, so it changes nothing.")
        request = replace(request, settings=settings)
    if answers:
        offer_to_keep(answers, settings_file(options) or SETTINGS_FILE)
    return None


def _show(request: Request) -> None:
    with quick_imports():
        from ...tasks.ingest import ingest
        from ...tasks.triangles import build_triangles, describe
        from ...tasks.triangles.preview import describe_findings
        from ...tasks.triangles.stage import finding_row
        from ...tasks.validate.stage import validations
        from ..config.checks import check_inputs
        from ..folders import working_folder

    settings = request.settings
    check_inputs(request)
    with working_folder() as workdir:
        results = validations(ingest(request.inputs, settings, workdir), settings, early=True)
        book = build_triangles(early := next(results), settings)
        if any(key.component for key in book.keys.values()):
            from ...tasks.segments.split import split

            book = split(book, settings)
        print(printable(describe(book)), flush=True)
        later: Iterable[Message] = (x for x in next(results).findings if x not in early.findings)
    if lines := describe_findings([*map(finding_row, later)], len(book.triangles)):
        print(printable("\n".join(["", "Further findings", *lines])), flush=True)
    with quick_imports():
        from ...tasks.fit.possible import require_reservable
        from ...tasks.segments.models import chosen_models
        from ...tasks.segments.stage import apply_judgement

    chosen_models(settings)
    require_reservable(apply_judgement(book, settings), settings)
    print("\nThe input passes its checks.")


def _as_json(request: Request) -> None:
    with quick_imports():
        from ..reading import checked_book

    book = checked_book(request)
    found = {"segments": list(book.triangles), "findings": book.tables["findings"].to_pylist()}
    print(json.dumps({"status": "valid", "valuation": book.valuation, **found}, default=str))

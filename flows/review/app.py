"""The web application, and what stands in front of it."""

import hmac
import logging
import secrets
from pathlib import Path

from jinja2 import Environment, StrictUndefined
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ...data_contracts.errors import Refused
from ...tasks.publish.page import html
from ...tasks.publish.secrets import redact
from ..serving.gate import is_foreign
from .actions import ACTIONS, answer
from .session import Session

logger = logging.getLogger(__name__)
_STYLES = ("frame", "cells", "views")
_FOLDER = Path(__file__).parent / "page"
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
}
_NOTHING_FROM_OUTSIDE = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'"
)
_SANDBOX = "sandbox allow-scripts allow-modals allow-downloads"
_REPORTS = {
    "report.html": "text/html",
    "report.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def application(session: Session, key: str) -> ASGIApp:
    async def act(request: Request) -> Response:
        if (action := request.path_params["action"]) not in (*ACTIONS, "insight"):
            return JSONResponse({"error": "There is no such action."}, 404)
        try:
            body = await request.body()
            return JSONResponse(await run_in_threadpool(answer, session, action, body))
        except Refused as refusal:
            return JSONResponse({"error": redact(str(refusal))}, 422)
        except Exception as error:
            logger.exception("The review could not answer.")
            return JSONResponse({"error": redact(f"{type(error).__name__}: {error}")}, 500)

    def report(request: Request) -> Response:
        name = request.path_params["name"]
        try:
            kind = _REPORTS[name]
            content = session.runs.report(request.path_params["run"], name).read_bytes()
        except (KeyError, Refused, FileNotFoundError):
            return PlainTextResponse("There is no such report.", 404)
        # A store may be shared, so its pages get no access to this server.
        policy = f"{_NOTHING_FROM_OUTSIDE}; script-src 'unsafe-inline' data:; {_SANDBOX}"
        return Response(content, media_type=kind, headers={"Content-Security-Policy": policy})

    routes = [
        Route("/", _page),
        Route("/api/{action}", act, methods=["POST"]),
        Route("/runs/{run}/{name}", report),
    ]
    return _Gate(Starlette(routes=routes), key)


def _page(request: Request) -> Response:
    def text(name: str) -> str:
        return (_FOLDER / name).read_text(encoding="utf-8")

    nonce = secrets.token_urlsafe(16)
    template = Environment(autoescape=True, undefined=StrictUndefined).from_string(
        text("review.html")
    )
    page = template.render(
        nonce=nonce,
        styles=html.styles() + "".join(text(f"{name}.css") for name in _STYLES),
        libraries=html.libraries(),
        scripts=html.scripts(_FOLDER / "main.js", nonce),
    )
    policy = f"{_NOTHING_FROM_OUTSIDE}; script-src 'nonce-{nonce}'; connect-src 'self'"
    return HTMLResponse(page, headers={"Content-Security-Policy": policy})


class _Gate:
    """Every request needs the key. It is not put in a cookie, which would go to every port."""

    def __init__(self, app: ASGIApp, key: str) -> None:
        self._app, self._key = app, key.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, respond = HTTPConnection(scope), self._app
        given = request.headers.get("x-runoff-key") or request.query_params.get("key", "")
        if is_foreign(request):
            respond = PlainTextResponse("Other sites and host names are refused.", 403)
        elif not hmac.compare_digest(given.encode(), self._key):
            respond = PlainTextResponse("Open the address that `runoff review` printed.", 401)

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await respond(scope, receive, with_headers)

"""What stands in front of our Prefect server. Prefect itself checks the key on every API call."""

import base64
import hmac

from starlette.requests import HTTPConnection
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

_LOOPBACK = ("127.0.0.1", "localhost")
# Prefect's pages keep their password here. A cookie would also go to every other port.
_LOG_IN = """<!doctype html><title>runoff</title>
<script>localStorage.setItem("prefect-password", "{password}"); location.replace("/")</script>"""


class Gate:
    """Turns away other sites' pages, and logs in a browser that opens `/?key=KEY`."""

    def __init__(self, app: ASGIApp, key: str) -> None:
        self._app, self._key = app, key.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = self._app
        if scope["type"] != "lifespan":
            request = HTTPConnection(scope)
            if is_foreign(request):
                refusal = PlainTextResponse("Other sites and host names are refused.", 403)
                answer = refusal if scope["type"] == "http" else WebSocketClose()
            elif scope["type"] == "http" and scope["path"] == "/" and "key" in request.query_params:
                answer = self._log_in(request.query_params["key"].encode())
        await answer(scope, receive, send)

    def _log_in(self, key: bytes) -> Response:
        if not hmac.compare_digest(key, self._key):
            return PlainTextResponse("Wrong key. Open the link that `runoff serve` printed.", 401)
        page = _LOG_IN.format(password=base64.b64encode(key).decode())
        return HTMLResponse(
            page, headers={"Cache-Control": "no-store", "Referrer-Policy": "no-referrer"}
        )


def is_foreign(request: HTTPConnection) -> bool:
    """The port may be any, so that the pages can be opened through an SSH tunnel."""
    host = request.headers.get("host", "")
    own = f"http://{host}"
    return host.partition(":")[0] not in _LOOPBACK or request.headers.get("origin", own) != own

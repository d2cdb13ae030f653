"""Starting a review, and serving it on this machine alone."""

import secrets
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import loky
import uvicorn

from ...data_contracts.errors import Refused
from ...tasks.runtime.cache import Cache
from ...tasks.runtime.runtime import Runtime
from ...tasks.runtime.workers import LocalWorkers
from ...tasks.store.store import Store
from ..config.checks import check_request
from ..config.request import Request
from .app import application
from .files import SettingsFile
from .session import Session

HOST = "127.0.0.1"


@contextmanager
def opened(path: Path, request: Callable[[], Request]) -> Iterator[Session]:
    """Models are fitted in other processes, with a core to spare, so that clicks stay quick."""
    check_request(first := request())
    execution, file = first.settings.execution, SettingsFile(path)
    cache = Cache(Store(first.store).cache_home, execution.cache_megabytes)
    with ExitStack() as stack:
        stack.enter_context(file.held())
        runtime = stack.enter_context(Runtime(cache=cache))
        runtime.workers = LocalWorkers(execution.workers or max(loky.cpu_count() - 1, 1))
        yield stack.enter_context(closing(Session(file, request, runtime)))


def listening(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", None) or error
        raise Refused(f"Port {port} cannot be used: {cause}. Choose another --port.") from None


def server_for(session: Session, listener: socket.socket) -> tuple[uvicorn.Server, str]:
    """With its address, whose key is new each time."""
    key = secrets.token_urlsafe(24)
    config = uvicorn.Config(
        application(session, key),
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config), f"http://{HOST}:{listener.getsockname()[1]}/?key={key}"

"""The `runoff` command. Each command imports what it needs, so `--help` is quick."""

import gc
import json
import logging
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from ...data_contracts.errors import Refused
from ...tasks.runtime.imports import tune_process
from ..console import log_plainly, print_any_text, printable
from .parser import build_parser

PUBLISHED, FAILED, REFUSED = 0, 1, 2


def main(arguments: Sequence[str] | None = None) -> int:
    parser = build_parser()
    given = list(sys.argv[1:] if arguments is None else arguments)
    if not given:
        parser.print_help()
        return REFUSED
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:
        tune_process()
    log_plainly()
    print_any_text()
    try:
        options = parser.parse_args(given)
        module, _, function = options.handler.partition(".")
        status = getattr(import_module(f".{module}", __name__), function)(options) or PUBLISHED
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except Refused as error:
        return _fail(REFUSED, str(error), given)
    except KeyboardInterrupt:
        if arguments is None:
            logging.disable()  # Tasks that were cut short would each log their failure.
        return _fail(FAILED, "Interrupted.", given)
    except Exception as error:
        from ..serving.own_server import ServerLost

        if isinstance(error, ServerLost):
            _fail(FAILED, str(error), given)
            if arguments is None:
                # Prefect would spend minutes at exit, trying to reach the server.
                sys.stdout.flush()
                os._exit(FAILED)
            return FAILED
        if "--verbose" in given:
            traceback.print_exc()
        cause = f"{type(error).__name__}: {error}"
        return _fail(FAILED, f"{cause}\n(--verbose shows where it happened.)", given)
    finally:
        if arguments is None:
            gc.freeze()  # The process is ending: do not spend a second collecting the libraries.


def _fail(status: int, message: str, given: list[str]) -> int:
    from ...tasks.publish.secrets import redact

    outcome, message = "refused" if status == REFUSED else "failed", redact(message)
    print(f"runoff: {outcome}: {printable(message)}", file=sys.stderr)
    if "--json" in given:
        print(json.dumps({"status": outcome, "run_dir": None, "error": message}))
    return status

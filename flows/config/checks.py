"""What can be refused before any data is read."""

from ...data_contracts.errors import Refused
from .request import Request


def check_request(request: Request, *, publishing: bool = True) -> None:
    from ...tasks.segments.models import chosen_models
    from ...tasks.store.store import Store

    chosen_models(request.settings)
    check_inputs(request)
    if publishing:
        execution = request.settings.execution
        Store(request.store, execution.kms_key).check_usable(keep_inputs=execution.keep_inputs)


def check_inputs(request: Request) -> None:
    if not request.inputs:
        raise Refused(
            "Name the input: on the command line, or as execution.inputs in the settings."
        )

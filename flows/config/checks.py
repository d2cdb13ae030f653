"""What can be refused before any data is read."""

from ...data_contracts.errors import Refused
from ...tasks.segments.models import chosen_models
from ...tasks.store.store import Store
from .request import Request


def check_request(request: Request, *, publishing: bool = True) -> None:
    chosen_models(request.settings)
    if not request.inputs:
        raise Refused(
            "Name the input: on the command line, or as execution.inputs in the settings."
        )
    if publishing:
        execution = request.settings.execution
        Store(request.store, execution.kms_key).check_usable(keep_inputs=execution.keep_inputs)

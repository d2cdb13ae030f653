"""A request made in this process, as parameters that Prefect can record."""

import json
from typing import Any

from pydantic import BaseModel, PrivateAttr, model_serializer
from pydantic_core import to_jsonable_python

from ..tasks.publish.secrets import redact
from .config.request import Request

_LONGEST_RECORD = 100_000
"""Characters. Prefect refuses a flow run whose parameters take over 512 KB."""


class Local(BaseModel):
    """An argument that the flow gets as it is, and that Prefect records without data or secrets."""

    _value: Any = PrivateAttr()
    _record: Any = PrivateAttr()

    def __init__(self, value: Any, record: Any) -> None:
        super().__init__()
        record = redact(to_jsonable_python(record, fallback=str))
        too_long = len(json.dumps(record)) > _LONGEST_RECORD
        self._value = value
        self._record = "Too long to record: see the run's manifest." if too_long else record

    @model_serializer
    def _recorded(self) -> Any:
        return self._record


def value_of(argument: Any) -> Any:
    return argument._value if isinstance(argument, Local) else argument


def flow_parameters(request: Request) -> dict[str, Any]:
    """With the settings file read, so that the record stays true when the file changes."""
    names = [i if isinstance(i, str) else f"<{type(i).__name__}>" for i in request.inputs]
    settings = request.settings.model_dump(by_alias=True, exclude_unset=True)
    return {
        "inputs": Local(request.inputs, names),
        "out": str(request.store),
        "as_of": request.settings.as_of,
        "settings": Local(settings, settings),
        "whole_months": False,
    }

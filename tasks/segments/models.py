"""Which models a run fits, with which options."""

import difflib
from collections.abc import Iterable
from dataclasses import fields
from typing import Any, cast

from pydantic import TypeAdapter, ValidationError

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models import MODELS, Model


def chosen_models(settings: Settings) -> dict[str, Model]:
    """The run's models in registry order. Refuses unknown names and bad options."""
    for name in (*(settings.models or ()), *settings.options, *settings.blend.named_models()):
        if name not in MODELS:
            close = difflib.get_close_matches(name, MODELS, n=1)
            hint = f"Did you mean {close[0]}?" if close else f"The models are {', '.join(MODELS)}."
            raise Refused(f"There is no model named {name!r}. {hint}")
    configured = {name: _configure(name, given) for name, given in settings.options.items()}
    standard = [name for name, model in MODELS.items() if model.standard]
    wanted = settings.models or [*standard, *settings.options, *settings.blend.named_models()]
    if missing := [name for name in settings.blend.named_models() if name not in wanted]:
        raise Refused(
            f"{missing[0]} has a fixed weight in [blend], but is not among the models to fit."
        )
    return {name: configured.get(name) or MODELS[name]() for name in MODELS if name in wanted}


def all_built_in(names: Iterable[str]) -> bool:
    """Workers and the cache know nothing of a model that a script has registered."""
    return all(MODELS.get(name, Model).__module__.startswith("runoff.") for name in names)


def _configure(name: str, options: dict[str, Any]) -> Model:
    known = [field.name for field in fields(cast(Any, MODELS[name]))]
    if unknown := [key for key in options if key not in known]:
        listed = ", ".join(known) or "none"
        raise Refused(f"options.{name}.{unknown[0]} is not an option. Its options: {listed}.")
    try:
        return TypeAdapter(MODELS[name]).validate_python(options)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(["options", name, *map(str, first["loc"])])
        message = first["msg"].removeprefix("Value error, ")
        message = message.replace("a valid tuple", "a list, in square brackets")
        raise Refused(f"{place}: {message}") from None

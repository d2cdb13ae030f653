"""What programs may rely on. To record additions, in tests: python -m support.public_api"""

import inspect
import json
from dataclasses import fields

from runoff import flows, models
from runoff.data_contracts.settings import Settings
from runoff.data_contracts.tables import SCHEMAS, backtest
from runoff.flows.settings_file import section_of
from runoff.models import hayne

from .data import DATA


def setting_names(section, prefix=""):
    for name, field in section.model_fields.items():
        place = prefix + (field.alias or name)
        inner = section_of(field.annotation)
        yield from setting_names(inner, f"{place}.") if inner else [place]


def named_arguments(function):
    arguments = inspect.signature(function).parameters.values()
    return [a.name for a in arguments if a.name != "self" and a.kind != a.VAR_KEYWORD]


def public_api():
    """The command line's flags, and `runoff.__all__`, are pinned beside their own tests."""
    functions = (flows.run, flows.check, flows.open_run, flows.Triangle.from_frame)
    functions += (flows.Triangle.to_frame, flows.Run.plot_range, flows.Run.plot_development)
    classes = (models.Grid, models.Triangle, models.Selections, models.Declined)
    return {
        "runoff.flows": flows.__all__,
        **{f.__qualname__: named_arguments(f) for f in functions},
        "runoff.models": models.__all__,
        "runoff.models.hayne": hayne.__all__,
        "settings": list(setting_names(Settings)),
        **{c.__name__: list(inspect.signature(c.__init__).parameters)[1:] for c in classes},
        **{f"model {name}": [f.name for f in fields(m)] for name, m in models.MODELS.items()},
        **{
            f"table {name}": [f"{field.name}: {field.type}" for field in schema]
            for name, schema in (SCHEMAS | backtest.TABLES).items()
        },
    }


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(own)}" for name, own in public_api().items())
    (DATA / "public_api.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")

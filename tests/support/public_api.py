"""What programs may rely on. To record additions, in tests: python -m support.public_api"""

import inspect
import json
from dataclasses import fields

from runoff import models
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


def public_api():
    """The flows' functions and the command line's flags are pinned beside their own tests."""
    classes = (models.Grid, models.Triangle, models.Selections, models.Declined)
    return {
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

"""Everything that an earlier release promised is still there. Its record is never edited."""

import json

import pytest

from support.data import DATA

TODAY = json.loads((DATA / "public_api.json").read_text("utf-8"))


@pytest.mark.parametrize("record", sorted(DATA.glob("public_api_*.json")), ids=lambda p: p.stem)
def test_every_released_name_is_kept(record):
    for name, released in json.loads(record.read_text("utf-8")).items():
        if name == "settings" or name.startswith("runoff."):
            assert set(released) <= set(TODAY[name]), name
        else:
            # Arguments and columns keep their places too.
            assert TODAY[name][: len(released)] == released, name

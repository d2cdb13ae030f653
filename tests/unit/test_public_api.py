"""What programs may rely on. Entries may be added to the record, and never changed or removed."""

import json

from support.data import DATA
from support.public_api import public_api


def test_the_public_api_is_the_recorded_one():
    assert public_api() == json.loads((DATA / "public_api.json").read_text("utf-8"))

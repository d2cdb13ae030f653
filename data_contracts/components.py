"""What a component is, by its settings or else by its name."""

import re
from typing import Literal

from .roles import plain
from .settings.parts import Component

Kind = Literal["claims", "expenses", "recoveries", "net", "ceded"]
_CLAIMS = r"claims?|indemnity|loss(es)?|gross"
_OTHERS: dict[Kind, str] = {
    "net": r"^net",
    "ceded": r"^ceded|reinsurance",
    "recoveries": r"salvage|subrogation|recover",
    "expenses": r"alae|expense|dcc|defen[cs]e|legal|fees",
}


def kind_of(name: str, component: Component) -> Kind:
    """Claims, unless it is said or named to be something else."""
    named: list[Kind] = [kind for kind, words in _OTHERS.items() if re.search(words, plain(name))]
    return component.kind or (named[0] if named else "claims")


def is_ordinary(name: str, component: Component) -> bool:
    """Whether it is the claims themselves, such as `Indemnity`, and not some, as `Large losses`."""
    said = component.kind or re.fullmatch(_CLAIMS, name, re.IGNORECASE)
    return bool(said) and kind_of(name, component) == "claims"


def precedence(name: str, component: Component) -> tuple[bool, bool, bool, str]:
    """A key that sorts the ordinary claims first, or failing them, the likeliest to be."""
    other, named = kind_of(name, component) != "claims", re.search(_CLAIMS, plain(name))
    return other, not is_ordinary(name, component), not named, name

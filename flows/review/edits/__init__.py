"""What one action on the page does to the tables of selections and picks."""

from typing import Annotated

from pydantic import Field

from .exclusions import SetExcluded
from .patterns import SetAverage, SetFactors, SetTail
from .picks import Remove, SetPick, SetPriors
from .scope import Scope

__all__ = ["Edit", "Scope", "SetExcluded"]

Edit = Annotated[
    SetExcluded | SetAverage | SetFactors | SetTail | SetPriors | SetPick | Remove,
    Field(discriminator="set"),
]

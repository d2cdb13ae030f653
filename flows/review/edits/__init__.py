"""What one action on the page does to the tables of the settings file."""

from typing import Annotated

from pydantic import Field

from .exclusions import SetExcluded
from .patterns import SetAverage, SetFactors, SetTail
from .picks import SetPick, SetPriors
from .scope import Scope
from .tables import Confirm, Remove, SetCommentary

__all__ = ["Edit", "Scope", "SetExcluded"]

Edit = Annotated[
    SetExcluded
    | SetAverage
    | SetFactors
    | SetTail
    | SetPriors
    | SetPick
    | Remove
    | Confirm
    | SetCommentary,
    Field(discriminator="set"),
]

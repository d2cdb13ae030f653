"""What a segment's name is made of."""

from dataclasses import dataclass

WHOLE_BOOK = "all"
"""The name of the only segment, where the input has no segment column."""
SEPARATOR = " / "


@dataclass(frozen=True)
class SegmentKey:
    """The value of each segment column, and optionally one component of the claims' cost."""

    levels: tuple[str, ...] = ()
    """In the order in which the columns are given, such as entity, line and region."""
    columns: tuple[str, ...] = ()
    """The header of each level; empty if a setting names the segment."""
    component: str | None = None
    """Such as allocated expenses. None is the segment's whole amount."""
    currency: str | None = None
    """That of its amounts, if the input has a column for it."""

    @property
    def whole(self) -> str:
        """The name of the segment of which it is a component, or else its own."""
        return SEPARATOR.join(self.levels or (WHOLE_BOOK,))

    @property
    def name(self) -> str:
        """The text of the published `segment` column."""
        return self.whole if self.component is None else f"{self.whole}{SEPARATOR}{self.component}"

    @classmethod
    def named(cls, name: str) -> "SegmentKey":
        """The key of a segment of which only the name is known."""
        return cls(() if name == WHOLE_BOOK else (name,))

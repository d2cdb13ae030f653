"""An actuary's selections, and the tail."""

from .section import Section


class Selection(Section):
    pass


class TailSettings(Section):
    pass

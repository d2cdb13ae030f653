"""How models are weighted."""

from .section import Section


class BlendSettings(Section):
    pass

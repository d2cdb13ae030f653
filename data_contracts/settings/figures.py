"""Figures derived from the blend."""

from .section import Section


class FigureSettings(Section):
    pass

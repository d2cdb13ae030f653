"""How input is read and cut into triangles."""

from .section import Section


class InputSettings(Section):
    pass


class TriangleSettings(Section):
    pass

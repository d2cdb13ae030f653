"""Build reconciled triangles from validated rows."""

from .preview import describe
from .stage import build_triangles

__all__ = ["build_triangles", "describe"]

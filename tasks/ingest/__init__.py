"""Read files, frames and queries into typed rows, and record how each was read."""

from .formats.files import resolve_files
from .stage import Ingested, ingest

__all__ = ["Ingested", "ingest", "resolve_files"]

"""Each stage's plain function, under the name of its task in `stages`. It loads no Prefect."""

from .close.alerts.stage import monitor
from .close.compare import compare
from .fit.stage import fit
from .ingest import ingest
from .publish.stage import keep_inputs, publish, report, write
from .publish.tables.stage import tabulate
from .segments.split import split
from .segments.stage import apply_judgement
from .triangles import build_triangles
from .validate import validate
from .value.portfolio import aggregate
from .value.stage import blend, pick
from .weigh.stage import weigh

__all__ = [
    "aggregate",
    "apply_judgement",
    "blend",
    "build_triangles",
    "compare",
    "fit",
    "ingest",
    "keep_inputs",
    "monitor",
    "pick",
    "publish",
    "report",
    "split",
    "tabulate",
    "validate",
    "weigh",
    "write",
]

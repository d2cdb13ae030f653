"""Each stage's plain function, under the name of its task in `stages`. It loads no Prefect."""

from .blend.stage import blend
from .compare import compare
from .figures.portfolio import aggregate
from .fit.stage import fit
from .ingest import ingest
from .judgement.stage import apply_judgement
from .monitor.stage import monitor
from .parts.stage import split
from .picks.stage import pick
from .publish.stage import keep_inputs, publish, report, write
from .publish.tables import tabulate
from .triangles import build_triangles
from .validate import validate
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

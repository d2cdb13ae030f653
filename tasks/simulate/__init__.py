"""Made-up claim ledgers whose future is known, for demonstrations, tests and benchmarks."""

from .kinds import KINDS as KINDS
from .kinds import SEGMENTS
from .ledger import history_starts as history_starts
from .ledger import simulate_ledger, simulate_premium

__all__ = ["SEGMENTS", "simulate_ledger", "simulate_premium"]

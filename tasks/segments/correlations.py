"""Joining the segments' draws under the stated correlations."""

from collections.abc import Collection, Iterator

from ...data_contracts.errors import Refused
from ...data_contracts.settings import Settings
from ...models.core.arrays import Ints
from ...models.risk.copula import copula_places


def check_pairs(segments: Collection[str], settings: Settings) -> None:
    """Refuses correlations that could not join these segments."""
    joined_places(segments, [], settings)


def joined_places(
    reserved: Collection[str], missing: list[str], settings: Settings
) -> Iterator[Ints]:
    chosen = settings.figures
    pairs = {}
    for pair in chosen.pairs:
        if unknown := [s for s in pair.segments if s not in reserved and s not in missing]:
            raise Refused(
                f"figures.pairs names {unknown[0]!r}, which is not a segment of the input."
            )
        if all(segment in reserved for segment in pair.segments):
            pairs[pair.segments] = pair.correlation
    try:
        return copula_places(
            list(reserved), chosen.correlation, pairs, settings.simulations, settings.seed
        )
    except ValueError as error:
        raise Refused(
            f"figures.pairs: with figures.correlation = {chosen.correlation:g} for the other "
            f"pairs, {error} (their matrix is not positive semi-definite)."
        ) from None

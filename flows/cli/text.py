"""Plain text for the terminal, where no figure is ever cut short."""

from collections.abc import Callable, Iterable, Sequence

from ..console import printable


def table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> str:
    """The first `left` columns are aligned left, and the rest right."""
    cells = [[" ".join(printable(cell).split()) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if index < left else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def amounts(sizes: Iterable[float]) -> Callable[[float | None], str]:
    """A way to write amounts of these sizes, with decimals only if they are small."""
    largest = max(map(abs, sizes), default=0)
    decimals = 0 if largest >= 10_000 else 2 if largest >= 10 else 4
    return lambda value: "" if value is None else f"{value:z,.{decimals}f}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

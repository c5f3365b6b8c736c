"""The two forms in which a plain table may hold a network."""

from lookalike.data.part import Part
from lookalike.support.arrays import Array


def square_form(part: Part) -> int | None:
    """The place of the part's only square matrix."""
    count = len(part.observed)
    places = [at for at, form in enumerate(part.forms) if form.shape == (count, count)]
    return places[0] if len(places) == 1 else None


def is_edge_list(table: Array) -> bool:
    """Whether it has two columns of nodes' numbers, and perhaps one of weights."""
    return table.shape[1] in (2, 3) and bool(((table[:, :2] >= 0) & (table[:, :2] % 1 == 0)).all())

"""An arc is a segment in one direction, and a lane a section: `2 * number`, plus 1 for the way back."""

from typing import Any, TypeVar

Directed = TypeVar("Directed", bound=Any)


def undirected(directed: Directed) -> Directed:
    """Give the number of the thing itself. The -1 that stands for none stays -1."""
    number: Directed = directed >> 1
    return number


segment_of = section_of = undirected


def opposite(directed: Directed) -> Directed:
    other: Directed = directed ^ 1
    return other


def forward(directed: Directed) -> Directed:
    """Give the first of the thing's two directions, which stands for both on single track."""
    first: Directed = directed & ~1
    return first


def is_back(directed: Any) -> Any:
    return directed & 1 == 1

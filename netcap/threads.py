"""A second core for large tables."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Aside = TypeVar("Aside")
Here = TypeVar("Here")

# On fewer rows Python itself does most of the work, and two threads only wait for each other.
_LEAST_ROWS = 30_000


def side_by_side(rows: int, aside: Callable[[], Aside], here: Callable[[], Here]) -> tuple[Aside, Here]:
    """Do both jobs. The one `aside` must use no pandas table of the other's: even reading one is unsafe."""
    if rows < _LEAST_ROWS:
        return aside(), here()
    with ThreadPoolExecutor(1) as pool:
        other, own = pool.submit(aside), here()
        return other.result(), own


def on_two_cores(job: Callable[[Here], Aside], items: list[Here]) -> list[Aside]:
    """Do the job for each item in two threads, and give the results in the items' order."""
    if len(items) < 2:
        return [job(item) for item in items]
    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(job, items))

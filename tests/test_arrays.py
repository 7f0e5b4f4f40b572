"""The quick searches and sorts give what numpy or a plain loop gives, on tables long enough to use them."""

import numpy as np
import pytest

from netcap.arrays import distinct_values, find_sorted, first_of_each, order_by, stable_order

ROWS = 3000
INTEGER_RANGES = {
    "all equal": (7, 8),
    "many equal": (0, 40),
    "negative": (-2000, 2000),
    "the widest that pack with their row": (-(2**51) + 1, 2**51),
    "just too wide to pack": (-(2**52) + 1, 2**52),
    "at the end of exact floats": (2**53 - 2000, 2**53 + 2000),
    "below exact floats": (-(2**60), -(2**60) + 2000),
    "huge": (-(2**63) + 1, 2**63 - 1),
}


@pytest.fixture(params=INTEGER_RANGES)
def keys(request):
    return np.random.default_rng(0).integers(*INTEGER_RANGES[request.param], ROWS)


def assert_found_as_by_numpy(values, wanted):
    values = np.sort(values)
    for side in ("left", "right"):
        for each in (wanted, np.sort(wanted)):
            assert np.array_equal(find_sorted(values, each, side), np.searchsorted(values, each, side))


@pytest.mark.parametrize("count", [0, 1, 2, ROWS // 2, ROWS])
def test_whole_numbers_are_found_where_numpy_finds_them(keys, count):
    assert_found_as_by_numpy(keys[:count], keys)


@pytest.mark.parametrize("odd_values", [[], [np.inf], [-np.inf], [np.nan], [1e300, -0.0, 0.0]])
@pytest.mark.parametrize("odd_wanted", [[], [np.inf], [-np.inf], [np.nan], [-1e300, -0.0]])
def test_floats_and_their_nearest_neighbours_are_found_where_numpy_finds_them(odd_values, odd_wanted):
    values = np.random.default_rng(0).normal(0, 50, ROWS).round(1)
    wanted = [values, np.nextafter(values, np.inf), np.nextafter(values, -np.inf), odd_wanted]
    assert_found_as_by_numpy(np.append(values, odd_values), np.concatenate(wanted))


@pytest.mark.parametrize("shift", [-2 * ROWS, 0, 10 * ROWS, 200 * ROWS])
def test_values_are_found_in_any_small_part_of_a_long_table_and_beyond_its_ends(shift):
    assert_found_as_by_numpy(np.arange(100 * ROWS) // 3, np.arange(ROWS) + shift)


def test_equal_keys_keep_their_order_and_the_keys_are_left_as_they_were(keys):
    before = keys.tolist()
    assert stable_order(keys).tolist() == sorted(range(ROWS), key=before.__getitem__)
    assert keys.tolist() == before


@pytest.mark.parametrize("count", [0, 1, 2])
def test_equal_keys_are_ordered_by_each_further_column_in_turn(keys, count):
    ties = np.random.default_rng(1).choice([-np.inf, -1.5, 0.0, 2.0, np.inf, np.nan], (count, ROWS))
    assert np.array_equal(order_by(keys, *ties), np.lexsort((*ties[::-1], keys)))


@pytest.mark.parametrize("count", [0, 1, ROWS])
def test_distinct_values_are_sorted_and_come_once(keys, count):
    assert distinct_values(keys[:count]).tolist() == sorted(set(keys[:count].tolist()))


@pytest.mark.parametrize("count", [0, 1, ROWS])
def test_distinct_keys_are_numbered_as_they_first_come(keys, count):
    first_rows, number_of = [], {}
    for row, key in enumerate(keys[:count].tolist()):
        if key not in number_of:
            number_of[key] = len(first_rows)
            first_rows.append(row)
    first, number = first_of_each(keys[:count])
    assert first.tolist() == first_rows
    assert number.tolist() == [number_of[key] for key in keys[:count].tolist()]

from itertools import permutations

import numpy as np
import pandas as pd
import pytest

from netcap.capacity.compression.service_bands import peak_starts
from netcap.capacity.compression.service_insertion import where_they_cost_most
from netcap.capacity.compression.visits import Visits
from netcap.capacity.sections.causes import section_causes
from netcap.capacity.sections.scores import score_sections
from netcap.trains.railway import operate
from tests.builders import PLAIN, line, sections_of, study_of
from tests.capacity.junctions import node_of, star


def hours_study(rows, peak_min=60, **tables):
    """Like trains from A to B, 3 min apart. A row is `per_hour,start,end`."""
    services = "id,train_type,route,both_ways,per_hour,start,end" + "".join(
        f" | s{number},regional,A > B,no,{row}" for number, row in enumerate(rows.split())
    )
    settings = PLAIN | {"limits": {"peak_minutes": peak_min}}
    return study_of(settings, **line("A B", 10, speed=60), services=services, **tables)


def departures(minutes):
    rows = [(f"t{at}", point, at + later) for at in minutes for point, later in (("A", 0), ("B", 10))]
    return pd.DataFrame(rows, columns=["train", "point", "departure"]).assign(train_type="regional")


@pytest.mark.parametrize(
    ("rows", "peak_min", "trains"),
    [
        ("4,7:00,8:00 6,8:00,9:00 4,9:00,10:00", 180, 14),
        ("4,7:00,8:00 6,8:00,9:00 2,9:00,10:00", 120, 10),
        ("12,7:00,7:30 12,7:30,8:00", 60, 12),
        ("6,6:00,9:05 6,9:00,12:00", 60, 6.5),
        ("6,6:00,9:00 18,9:00,9:20", 60, 10),
        ("12,2:30,3:00 6,3:00,3:30", 60, 9),
        ("12,23:45,0:15 4,0:15,2:00", 60, 8),
    ],
)
def test_a_peak_has_the_trains_of_every_service_for_as_long_as_it_runs_in_it(rows, peak_min, trains):
    study = hours_study(rows, peak_min)
    row = sections_of(study).loc["A", "B"]
    assert (row.trains_peak, row.occupancy_peak) == pytest.approx((trains, 3 * trains / peak_min))
    _, totals = peak_starts(operate(study).traffic.trains, peak_min, np.zeros(0))
    assert totals.max() == pytest.approx(trains)


def test_a_service_that_ends_before_the_rush_hour_does_not_add_to_it():
    timetable = departures([*range(540, 960, 30), *range(960, 1020, 5)])
    row = sections_of(hours_study("4,9:00,16:00", timetable=timetable)).loc["A", "B"]
    assert (row.trains_peak, row.occupancy_peak) == pytest.approx((12, 36 / 60))


def test_a_service_shares_its_peak_with_timed_trains_just_after_its_hours():
    row = sections_of(hours_study("8,8:00,8:30", timetable=departures([520, 530]))).loc["A", "B"]
    assert (row.trains_peak, row.occupancy_peak) == pytest.approx((6, 18 / 60))


def test_the_mornings_trains_do_not_take_turns_with_the_afternoons():
    services = """id,train_type,route,both_ways,per_hour,start,end
        up,regional,A > B,no,6,6:00,10:00 | down,regional,B > A,no,6,12:00,16:00"""
    study = study_of(**line("A B", 10, 1, 60), services=services, timetable=departures([420]))
    assert sections_of(study).occupancy_peak["A", "B"] == pytest.approx(7 * 3 / 60)


def test_a_service_counts_in_the_window_where_it_meets_most_opposing_trains():
    """Six timed trains its own way need 24 min with it. Two opposing ones need four turns of 13 min."""
    against = departures([700, 730]).replace({"point": {"A": "B", "B": "A"}})
    study = study_of(
        **line("A B", 10, 1, 60),
        services="id,train_type,route,both_ways,per_hour,start,end | S,regional,A > B,no,2,6:00,22:00",
        timetable=pd.concat([departures(range(480, 540, 10)), against]),
    )
    assert sections_of(study).occupancy_peak["A", "B"] == pytest.approx(4 * 13 / 60)


@pytest.mark.parametrize("seed", range(20))
def test_services_among_timed_trains_take_the_longest_of_all_orders(seed):
    random = np.random.default_rng(seed)
    run, back = random.integers(5, 30, 6), random.random(6) < 0.5 * (seed % 2)
    matrix = 3.0 + np.where(back[:, None] == back, np.maximum(run[:, None] - run, 0), run[:, None])

    def cycle_min(use):
        return matrix[use, np.roll(use, -1)].sum()

    def on_a_lane(use):
        zero = np.zeros(len(use), np.int64)
        return zero, Visits(zero, zero, np.array(use), zero, zero * np.nan)

    orders = ([0, *rest] for rest in permutations([1, 2, 3, 3, 4, 5]) if rest.index(1) < rest.index(2))
    _, found = where_they_cost_most(
        *on_a_lane([0, 1, 2]), *on_a_lane([3, 3, 4, 5]), lambda i, j: matrix[i, j]
    )
    assert cycle_min(found.use) == max(map(cycle_min, orders))


def branching(trunk, long, short):
    """Single track at 60 km/h: 10 km to the junction J, and branches of 10 and 5 km."""
    return study_of(
        points=f"id,kind | J,junction | {trunk},node | {long},node | {short},node",
        segments=f"""from,to,tracks,speed_kmh,length_km
            J,{trunk},1,60,10 | J,{long},1,60,10 | J,{short},1,60,5""",
        services=f"""id,train_type,route,per_hour,both_ways
            {long}1,regional,{trunk} > {long},1,no | {short}2,regional,{long} > {trunk},1,no
            {short}1,regional,{trunk} > {short},1,yes""",
    )


@pytest.mark.parametrize("names", list(permutations("ABZ")))
def test_on_branching_single_track_each_train_waits_for_the_one_from_its_own_branch(names):
    row = sections_of(branching(*names)).loc["J", names[0]]
    assert row.cycle_min == pytest.approx(2 * (20 + 3) + 2 * (15 + 3))


def test_a_single_track_run_is_measured_through_the_junction_to_the_next_place_to_meet():
    railway = operate(branching("Z", "A", "B"))
    scores = score_sections(railway)
    causes = section_causes(railway, scores).cause[scores.table["from"] == "A"]
    assert causes.tolist() == [
        "long single-track run: 20.0 km with no place to meet take up to 20 min, for 2 trains an hour"
    ]


def test_single_track_is_no_cause_where_no_train_ever_comes_the_other_way():
    services = "id,train_type,route,per_hour,both_ways | S,regional,A > B,1,no"
    railway = operate(study_of(**line("A B", 15, 1, 60), services=services))
    assert set(section_causes(railway, score_sections(railway)).cause) == {
        "too many trains: 1 train an hour on single track needs 3.0 min"
    }


@pytest.mark.parametrize("counts", [(6, 2, 2), (5, 2, 1)])
def test_renaming_the_legs_of_a_junction_does_not_change_its_occupancy(counts):
    found = []
    for west, east, south in permutations("PQR"):
        ways = (west + east, west + south, east + south)
        flows = ",".join(f"{way} {n},{way[::-1]} {n}" for way, n in zip(ways, counts, strict=True))
        found.append(node_of(star({west: 270, east: 90, south: 135}, flows)).occupancy_peak)
    assert np.ptp(found) < 1e-9


@pytest.mark.parametrize("names", ["ABCD", "ACBD", "WENS"])
def test_trains_on_a_flat_crossing_take_turns_whatever_its_legs_are_called(names):
    north, east, south, west = names
    flows = f"{north}{south} 4,{south}{north} 4,{east}{west} 4,{west}{east} 4"
    node = node_of(star(dict(zip(names, (0, 90, 180, 270), strict=True)), flows))
    assert node.occupancy_peak == pytest.approx(16 * 3 / 60)

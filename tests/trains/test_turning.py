import pytest

from netcap.trains.railway import operate
from tests.builders import PLAIN, line, sections_of, study_of

HEAD = "train,train_type,point,arrival,departure,block"
OTHERS = "".join(f" | t{at},freight,A,,8:{at}, | t{at},freight,B,8:{at + 12},," for at in (15, 25, 35))
ONE_TRAIN = "u,regional,A,,8:00, | u,regional,h,8:07,8:45, | u,regional,A,8:52,,"
TWO_TRAINS = (
    "u,regional,A,,8:00,{0} | u,regional,h,8:07,,{0} | d,regional,h,,8:45,{0} | d,regional,A,8:52,,{0}"
)


def cycle_min(trains, settings=PLAIN, tracks=2, route="A h B"):
    study = study_of(settings, **line(route, 10, tracks), timetable=f"{HEAD} | {trains}{OTHERS}")
    return sections_of(study).loc["A"].iloc[0].cycle_min


@pytest.mark.parametrize("occupation", ["blocking", "headway", "protected_zone", "timetable_sections"])
@pytest.mark.parametrize("tracks", [1, 2])
def test_a_set_that_turns_at_a_halt_holds_the_line_as_one_train_or_as_two(occupation, tracks):
    settings = {"operation": {"occupation": occupation, "running": "constant"}}
    one = cycle_min(ONE_TRAIN, settings, tracks)
    assert one > 38
    assert cycle_min(TWO_TRAINS.format("b1"), settings, tracks) == pytest.approx(one)


def test_a_set_with_no_block_waits_for_the_next_departure_of_its_type():
    # The first freight train takes 6 min to the halt, so it can enter 45 - 6 min after the set.
    assert cycle_min(TWO_TRAINS.format("")) == pytest.approx(39 + 3 * 3, abs=0.01)


def test_a_set_that_turns_at_a_node_frees_the_line():
    assert cycle_min(TWO_TRAINS.format("").replace(",h,", ",H,"), route="A H B") == pytest.approx(4 + 3 * 3)


@pytest.mark.parametrize(("both_ways", "each_min"), [("yes", 15), ("no", 3)])
def test_a_service_without_minutes_stands_at_a_halt_for_its_turnaround(both_ways, each_min):
    services = f"id,train_type,route,per_hour,both_ways | s,regional,A > h,2,{both_ways}"
    assert sections_of(study_of(**line("A h B", 10), services=services)).cycle_min["A", "h"] == 2 * each_min


def test_a_set_is_in_no_conflict_with_its_own_way_back():
    railway = operate(study_of({}, **line("A h B", 10, 1), timetable=f"{HEAD} | {TWO_TRAINS.format('b1')}"))
    trains, (begin, end) = railway.traffic.trains, railway.blocking.whole_min
    (back, out) = (railway.blocking.passes.path == path for path in trains.path)
    assert 480 + end[out] == pytest.approx(525 + begin[back])


@pytest.mark.parametrize("tracks", [[2, 2, 2], [2, 4, 2], [4, 2, 2], [2, 2, 4]])
def test_a_set_turns_clear_of_the_line_on_double_track_in_a_single_line_though_some_of_it_is_wider(tracks):
    study = study_of(
        **line("A J* x y K* B", [10, 2, 1, 2, 10], [1, *tracks, 1]),
        services="id,train_type,route,per_hour,stops | S,regional,A > K,4,none",
    )
    table = sections_of(study).reset_index()
    # Four trains share the tracks at a headway of 3 minutes. Standing on the line, each would hold it for 15.
    into_k = table[(table["to"] == "K") & (table["from"] != "B")].iloc[0]
    assert into_k.cycle_min == pytest.approx(4 * 3 / (tracks[-1] // 2))

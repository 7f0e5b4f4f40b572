"""A run from stop to stop is solved once for all trains that make it, which changes none of their times."""

import numpy as np
import pytest

from netcap.trains.railway import operate
from tests.builders import line, study_of

# A freight train that stands at q has its rear on the slow piece from p, unless it starts there.
LINE = line("A o p q r B", [4, 3, 0.2, 6, 5], speed=[100, 120, 30, 120, 80])
SERVICES = [
    "a,freight,A > B,1,all,no",
    "b,freight,q > B,1,all,no",
    "c,freight,o > B,1,q,no",
    "d,freight,A > B,1,q;r,no",
    "e,regional,A > B,1,all,no",
    "f,freight,B > A,1,all,no",
    "g,freight,r > A,1,all,no",
]


def railway_of(services, settings):
    header = "id,train_type,route,per_hour,stops,both_ways"
    return operate(study_of(settings, services=" | ".join([header, *services]), **LINE))


def times_of(railway, service):
    trains, calls, blocking = railway.traffic.trains, railway.runs.calls, railway.blocking
    (path,) = trains.path[trains.service == service]
    calls = calls.take(calls.path == path)
    holds = blocking.holds.take(np.repeat(blocking.passes.path == path, np.diff(blocking.bounds)))
    return np.concatenate([calls.arrival_min, calls.departure_min, holds.begin_min, holds.end_min])


@pytest.mark.parametrize(
    "settings",
    [{}, {"signalling": {"system": "moving"}}, {"operation": {"occupation": "protected_zone"}}],
    ids=["lineside", "moving block", "protected zone"],
)
def test_trains_that_share_a_run_have_the_times_and_blocking_times_that_each_has_alone(settings):
    together = railway_of(SERVICES, settings)
    assert together.runs.shift_km.any()
    for service in SERVICES:
        alone = railway_of([service], settings)
        assert times_of(together, service[0]) == pytest.approx(times_of(alone, service[0]), abs=1e-6)


def test_a_train_whose_rear_stands_on_a_slower_segment_takes_longer_than_one_that_starts_there():
    railway = railway_of(SERVICES[:2], {})
    (q,) = railway.network.track.locate(["q"])
    through_min, starting_min = railway.runs.model_min[railway.runs.calls.point == q]
    assert through_min > starting_min + 0.05

import pandas as pd
import pytest

from netcap.jobs.invest import invest
from netcap.planning.measures.building import build
from netcap.planning.measures.listing import read_programme
from netcap.report.findings import findings
from netcap.report.results import write_results
from netcap.report.schemes import scheme_data
from tests.builders import PLAIN, line, study_of

GROWING = PLAIN | {"planning": {"growth": 1.5}}
HEADER = "alternative,measure,from,to,start_km,end_km,cost"


def three_lines(confidence=None, costs=(10, 30, 5), settings=GROWING, **tables):
    """Single lines that leave the hub H, each with trains of its own. A loop frees each section."""
    segments = pd.DataFrame({"from": list("HAHH"), "to": list("ABCD"), "length_km": 20})
    segments = segments.assign(tracks=1, speed_kmh=60, tracks_confidence=[None, None, None, confidence])
    loops = zip(["HA", "AB", "HC", "HD"], [costs[0], *costs], strict=True)
    usual = {
        "points": "id,kind,name | H,node,Hub | A,node,Ash | B,node,Beech | C,node,Cedar | D,node,Dale",
        "segments": segments,
        "services": "id,train_type,route,per_hour | " + " | ".join(f"{n},regional,H > {n},1" for n in "BCD"),
        "alternatives": " | ".join(
            [HEADER, *(f"{n},passing,{n[0]},{n[1]},10,10,{cost}" for n, cost in loops)]
        ),
    }
    return study_of(settings, **usual | tables)


# A section takes 46 minutes of 45, so 45 / 46 of today's 40 train-km run on it, and with its loop all 60.
SECTION_GAIN = 60 - 40 * 45 / 46


@pytest.fixture(scope="module")
def sure():
    return invest(three_lines(), 100, listed_only=True)


def test_measures_along_one_corridor_are_one_scheme_that_is_named_after_it(sure):
    programme = sure.tables["programme"].set_index("alternative")
    assert programme.scheme.to_dict() == {
        "HA": "Hub – Beech",
        "AB": "Hub – Beech",
        "HC": "Hub – Cedar",
        "HD": "Hub – Dale",
    }
    scheme = sure.tables["schemes"].set_index("scheme").loc["Hub – Beech"]
    assert (scheme.cost, scheme.works) == (20, "2 crossing loops")
    assert scheme.corridor in ("H > A > B", "B > A > H")


def test_building_begins_with_the_scheme_that_gains_most_for_its_cost(sure):
    schemes = sure.tables["schemes"]
    assert schemes.scheme.tolist() == ["Hub – Dale", "Hub – Beech", "Hub – Cedar"]
    assert schemes.gain_train_km.tolist() == pytest.approx([SECTION_GAIN, 2 * SECTION_GAIN, SECTION_GAIN])
    assert schemes.advice.tolist() == ["build first", "", ""]
    assert schemes.npv.sum() == pytest.approx(sure.summary["programme_npv"], abs=1e-3)


def test_a_scheme_lists_its_bottlenecks_with_their_loads_without_and_with_the_programme(sure):
    loads = sure.tables["scheme_loads"].query("scheme == 'Hub – Beech'")
    assert len(loads) == 2
    assert (*loads.load_before, *loads.load_after) == pytest.approx([46 / 45] * 2 + [26 / 45] * 2)


def test_a_scheme_on_doubtful_tracks_is_one_to_check_and_another_is_built_first():
    result = invest(three_lines(confidence=0.6), 100, listed_only=True)
    schemes = result.tables["schemes"]
    assert schemes[["scheme", "advice", "confidence"]].head(2).values.tolist() == [
        ["Hub – Dale", "check first", 0.6],
        ["Hub – Beech", "build first", 1],
    ]
    assert "Beech" in findings(result)[2].headline.text


def test_where_every_scheme_is_doubtful_none_is_named_to_build_first():
    result = invest(three_lines(confidence=0.6), 5, listed_only=True)
    assert result.tables["schemes"].advice.tolist() == ["check first"]
    assert findings(result)[2].heading == "What to check first"


def test_a_scheme_that_surely_pays_on_right_tracks_pays_as_often_as_they_are_right():
    steady = PLAIN | {"planning": {"growth": 1}}
    types = "id,speed_kmh,value_per_km,value_per_hour | regional,120,5000,0"
    scheme = invest(three_lines(0.7, settings=steady, train_types=types), 5, listed_only=True)
    scheme = scheme.tables["schemes"].iloc[0]
    # A unit of cost comes to 1 + 0.01 × 19.60 − 0.4 × 0.412.
    assert (scheme.chance_pays, scheme.npv_low) == pytest.approx((0.7, -5 * 1.0312), abs=1e-3)
    assert scheme.npv_high == pytest.approx(scheme.npv)


@pytest.mark.parametrize(("per_km", "warned"), [(0, True), (100, False)])
def test_a_scheme_that_pays_only_through_the_estimated_delay_says_so(per_km, warned):
    study = study_of(
        GROWING | {"appraisal": {"years": 30}},
        **line("A B", 30),
        train_types=f"id,speed_kmh,value_per_km,value_per_hour | regional,120,{per_km},2000",
        services="id,train_type,route,per_hour | S,regional,A > B,12",
        alternatives="alternative,measure,from,to,value,cost | wider,tracks,A,B,4,50",
    )
    result = invest(study, 50, listed_only=True)
    assert ("estimated delay" in result.tables["schemes"].caveat[0]) == warned
    assert ("estimated delay" in findings(result)[2].sentence[0]) == warned


def test_a_range_of_costs_spreads_the_net_present_value():
    listed = f"{HEADER},cost_low,cost_high | HD,passing,H,D,10,10,10,10,20"
    result = invest(
        three_lines(settings=PLAIN | {"planning": {"growth": 1}}, alternatives=listed), 10, None, None, True
    )
    scheme = result.tables["schemes"].iloc[0]
    # Under a density that falls from 10 to 20, the share q lies below 20 − 10 √(1 − q).
    overruns = [10 - 10 * 0.1**0.5, 10 - 10 * 0.9**0.5]
    assert [scheme.npv - scheme.npv_low, scheme.npv - scheme.npv_high] == pytest.approx(
        [1.0312 * each for each in overruns], abs=0.02
    )


def test_measures_on_two_corridors_that_pay_only_together_are_one_scheme():
    # Most trains on the first section end at B, so the corridor does. Only those that run on have a value.
    study = study_of(
        GROWING | {"appraisal": {"years": 30}},
        **line("A B C", [10, 20], 1, 60),
        train_types="id,speed_kmh,value_per_km,value_per_hour | through,60,50,0 | short,60,0,0",
        services="id,train_type,route,per_hour | T,through,A > C,1 | S,short,A > B,1",
        alternatives="alternative,measure,from,to,value,cost | ab,tracks,A,B,2,60 | bc,tracks,B,C,2,60",
    )
    schemes = invest(study, 200, listed_only=True).tables["schemes"]
    assert schemes[["scheme", "cost"]].values.tolist() == [["A – C", 120]]


def test_within_a_scheme_no_step_that_gains_nothing_comes_before_the_one_that_frees_the_line():
    study = study_of(
        GROWING,
        **line("P Q R", [18, 28], 1, 60),
        services="id,train_type,route,per_hour | S,regional,P > R,1",
        alternatives=f"{HEADER} | slight,passing,P,Q,9,9,2 | worst,passing,Q,R,14,14,20",
    )
    programme = invest(study, 50, listed_only=True).tables["programme"]
    assert programme.alternative.tolist() == ["worst", "slight"]
    assert programme.gain_so_far_train_km.tolist() == pytest.approx(
        [92 * (45 / 42 - 45 / 62), 92 * (45 / 34 - 45 / 62)]
    )


def test_a_yearly_cap_spreads_the_schemes_over_years_and_later_ones_are_worth_less_today():
    types = "id,speed_kmh,value_per_km,value_per_hour | regional,120,5000,0"
    steady = PLAIN | {"planning": {"growth": 1}, "appraisal": {"base_year": 2030}}
    result = invest(three_lines(settings=steady, train_types=types), 100, listed_only=True, per_year=25)
    assert result.tables["spending"].values.tolist() == [
        [2030, "Hub – Dale", 5],
        [2030, "Hub – Beech", 20],
        [2031, "Hub – Cedar", 25],
        [2032, "Hub – Cedar", 5],
    ]
    schemes = result.tables["schemes"]
    assert schemes.paid_by.tolist() == [2030, 2030, 2032]
    late = (schemes.npv[2] + 30) / 1.03**2 - 25 / 1.03 - 5 / 1.03**2
    assert schemes.npv_scheduled.tolist() == pytest.approx([*schemes.npv[:2], late])


def test_no_more_is_chosen_than_the_yearly_cap_pays_by_the_year_that_is_planned_for():
    result = invest(three_lines(), 100, listed_only=True, per_year=3)
    assert result.summary["programme_cost"] == 25
    assert "the yearly cap of 3, which pays 30 in the 10 years" in result.summary["programme_remark"]


def test_the_programme_can_be_built_again_from_its_results(tmp_path):
    study = three_lines(alternatives=f"{HEADER} | =HD,passing,H,D,10,10,1")
    result = invest(study, 100)
    write_results(result, tmp_path / "out")
    again = read_programme(tmp_path / "out", study)
    assert [(each.name, each.cost) for each in again] == [(each.name, each.cost) for each in result.built]
    assert len(again) == 4
    assert build(study, again).passing.equals(build(study, result.built).passing)


def test_a_scheme_is_shaded_along_its_own_line_where_a_shorter_one_joins_the_same_places():
    study = study_of(
        GROWING,
        points="id,kind | A,node | B,node | h,halt",
        segments="from,to,length_km,tracks,speed_kmh | A,B,15,2,60 | A,h,10,1,60 | h,B,10,1,60",
        services="id,train_type,route,per_hour,stops | S,regional,A > h > B,1,none",
        alternatives=f"{HEADER},via | Loop,passing,A,B,10,10,5,h",
    )
    analysis = invest(study, 10, listed_only=True)
    (scheme,) = scheme_data(analysis)
    assert analysis.scores.railway.network.track.segments.length_km[scheme["segments"]].tolist() == [10, 10]

import json

import pandas as pd
import pytest

from netcap.errors import InputError
from netcap.importers.examples import read_example
from netcap.jobs.analyse import analyse, silently
from netcap.jobs.compare import with_comparison
from netcap.report.answers import verdict_on
from tests.builders import PLAIN, line, mixed_line, study_of, write_tables
from tests.timetabling.cases import double_track

HEAD = "alternative,measure,from,to,start_km,end_km,value,cost"
BUILT = f"{HEAD} | long,passing,A,B,12,18,,60 | spot,passing,A,B,7.5,7.5,,10"
TYPES = "id,speed_kmh,dwell_min | express,120,1 | local,90,1"
SERVICES = "id,train_type,route,per_hour,stops | X,express,A > B,2,none | L,local,A > B,2,all"


def compared(study, seed=None):
    return with_comparison(analyse(study, propose_for=0), silently, seed)


def stretch(result, start="A", end="B", scenario=""):
    table = result.tables["comparison"]
    rows = (table["from"] == start) & (table["to"] == end) & (table["scenario"] == scenario)
    return table[rows].set_index("alternative")


@pytest.fixture(scope="module")
def simulated():
    return compared(mixed_line(alternatives=BUILT), seed=0)


def test_alternatives_stand_beside_today_with_the_figures_worked_out_by_hand(simulated):
    rows = stretch(simulated)
    assert rows.index.tolist() == ["base", "long", "spot"]
    assert rows["capacity_tph"].tolist() == pytest.approx([240 / 28, 240 / 18, 240 / 23.5])
    assert rows["occupancy_peak"].tolist() == pytest.approx([28 / 60, 18 / 60, 23.5 / 60])
    assert rows["extra_time_min"].tolist() == pytest.approx([0, 4, 9.5])
    assert rows[["cost", "merit"]].to_numpy().tolist() == [[0, 3], [60, 1], [10, 2]]


def test_the_simulation_confirms_the_order_of_two_classes_and_finds_less_waiting_at_a_spot(simulated):
    rows = stretch(simulated)
    assert rows["simulated_capacity_tph"].tolist() == pytest.approx([8.571, 13.333, 10.213], rel=0.002)
    assert rows["simulated_extra_time_min"].tolist() == pytest.approx([0, 4, 5], abs=0.05)
    assert (set(rows["kendall_tau"]), set(rows["orders_agree"])) == ({1}, {"yes"})
    assert simulated.summary["orders_agree"] is True


def test_the_best_place_for_a_construction_can_depend_on_where_the_locals_stop():
    # Locals lose 3 minutes at p, or at r, and 5 on the way. A spot at km 7.5 leaves 3.75 or 6.75 beyond it.
    result = compared(
        mixed_line(
            train_types="id,speed_kmh,dwell_min | express,120,1 | local,90,3",
            services="id,train_type,route,per_hour,stops,scenario | X,express,A > B,2,none,"
            "\nL,local,A > B,2,p,west | L,local,A > B,2,r,east",
            alternatives=f"{HEAD} | at p,passing,A,B,7.5,7.5,,1 | at r,passing,A,B,22.5,22.5,,1",
        )
    )
    best, worse = 240 / (12 + 2 * 3.75), 240 / (12 + 2 * 6.75)
    west, east = (stretch(result, scenario=name)["capacity_tph"] for name in ("west", "east"))
    assert [west["at p"], west["at r"]] == pytest.approx([best, worse])
    assert [east["at p"], east["at r"]] == pytest.approx([worse, best])
    assert set(result.tables["comparison"]["order_holds"]) == {"no"}
    assert result.summary["order_holds"] is False


def test_a_stretch_is_still_one_stretch_when_more_tracks_cut_its_section():
    rows = stretch(compared(mixed_line(alternatives=f"{HEAD} | four,tracks,p,r,,,4,100")))
    # Either end keeps 7.5 km on which the local loses 1.25 minutes.
    assert rows["capacity_tph"].tolist() == pytest.approx([240 / 28, 240 / 14.5])
    assert rows["merit"].tolist() == [2, 1]


def test_a_stretch_that_no_alternative_changes_is_not_simulated():
    services = f"{SERVICES} | M,local,B > C,2,all"
    study = mixed_line(**line("A p q r B C", 7.5), services=services, alternatives=BUILT)
    rows = stretch(compared(study, seed=0), "B", "C")
    assert (set(rows["differs"]), set(rows["merit"]), set(rows["orders_agree"])) == ({"no"}, {1}, {""})
    assert rows["simulated_capacity_tph"].isna().all()


def test_with_nothing_to_simulate_the_orders_neither_agree_nor_differ():
    result = compared(mixed_line(alternatives=f"{HEAD} | more,station_tracks,A,,,,6,5"), seed=0)
    assert result.summary["orders_agree"] is None


def test_shorter_blocks_are_a_gain_that_only_the_simulation_sees():
    study = mixed_line({"signalling": {"block_km": 4}}, alternatives=f"{HEAD} | short,block_km,A,B,,,1,5")
    rows = stretch(compared(study, seed=0))
    assert rows["merit"].tolist() == [1, 1]
    assert rows["simulated_capacity_tph"]["short"] > 1.1 * rows["simulated_capacity_tph"]["base"]
    assert set(rows["orders_agree"]) == {"no"}


def test_both_capacities_count_the_trains_of_the_limiting_part_and_through_trains_decide_the_order():
    # On the trunk one fast train and three slow ones need 4 × 3 + 4 minutes. Only the fast one goes on to B.
    study = study_of(
        points="id,kind | A,node | J,junction | B,node | C,node",
        segments="from,to,tracks,speed_kmh,length_km | A,J,2,100,10 | J,B,2,100,10 | J,C,4,100,10",
        train_types="id,speed_kmh | fast,100 | slow,60",
        services="id,train_type,route,per_hour | M,fast,A > B,1 | N,slow,A > C,3",
        alternatives=f"{HEAD} | four,tracks,A,J,,,4,100",
    )
    base, four = stretch(compared(study, seed=0)).itertuples()
    assert (base.limiting_part, four.limiting_part) == ("A > J", "J > B")
    assert (base.capacity_tph, four.capacity_tph) == pytest.approx((15, 20))
    assert (base.simulated_capacity_tph, base.simulated_through_tph) == pytest.approx((15, 3.75), rel=0.002)
    assert 5 < four.simulated_through_tph == four.simulated_capacity_tph <= 40 / 4
    assert four.orders_agree == "yes"


def test_utrecht_arnhem_shows_the_papers_figures_beside_five_alternatives_in_three_scenarios():
    result = compared(read_example("utrecht-arnhem"))
    for ends in (("Ut", "Ah"), ("Ah", "Ut")):
        for scenario, theirs in (("BA34", [13, 12, 8, 8, 8]), ("REF2", [15, 14, 12, 12, 10])):
            rows = stretch(result, *ends, scenario)
            assert rows["published_capacity_tph"][["2INH", "1INH", "DETH", "DB", "ED"]].tolist() == theirs
            assert rows.sort_values("merit").index[[0, 1, -1]].tolist() == ["2INH", "1INH", "base"]
            assert pd.isna(rows["published_capacity_tph"]["base"])
    assert stretch(result, "Ut", "Vndc", "PLUS3")["published_capacity_tph"].isna().all()


@pytest.mark.parametrize(
    ("tables", "reason"),
    [
        ({}, "lists no alternatives"),
        (
            {"alternatives": BUILT, "published": "alternative,from,to,capacity_tph | long,A,q,12"},
            'no stretch from "A" to "q"',
        ),
    ],
)
def test_a_comparison_that_cannot_be_made_is_refused_with_the_reason(tables, reason):
    with pytest.raises(InputError, match=reason):
        compared(mixed_line(PLAIN, **tables))


@pytest.mark.parametrize("flags", [(), ("--simulate", "--seed", 4)])
def test_the_command_writes_the_comparison_and_simulates_only_if_asked(netcap, tmp_path, flags):
    network = {name: table.to_csv(index=False) for name, table in line("A p q r B", 7.5).items()}
    toml = 'format = 1\n[operation]\nrunning = "constant"\noccupation = "headway"\n'
    study = write_tables(
        tmp_path / "study", toml, train_types=TYPES, services=SERVICES, alternatives=BUILT, **network
    )
    done = netcap("compare", study, "--out", "out", *flags)
    assert (done.code, "13.3" in done.out) == (0, True)
    table = pd.read_csv(tmp_path / "out" / "comparison.csv")
    promised = ["alternative", "scenario", "from", "to", "capacity_tph", "extra_time_min", "cost"]
    assert (table.columns[:7].tolist(), len(table)) == (promised, 6)
    summary = json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    simulated = (
        "simulated_capacity_tph" in table,
        "orders_agree" in summary,
        "ranks the alternatives" in " ".join(done.out.split()),
    )
    assert simulated == (bool(flags),) * 3


def test_the_command_shows_first_the_stretch_that_gains_most(netcap, tmp_path):
    network = {name: table.to_csv(index=False) for name, table in line("A B C", 20, [2, 1]).items()}
    study = write_tables(
        tmp_path / "study",
        train_types=TYPES,
        services=SERVICES.replace("A > B", "A > C"),
        alternatives=f"{HEAD} | blocks,block_km,A,B,,,1.4,5 | double,tracks,B,C,,,2,90",
        **network,
    )
    out = netcap("compare", study).out
    assert out.index("B → C") < out.index("A → B")


def test_timetables_give_each_alternative_its_waiting_capacity_and_buffer():
    # A pair needs 2 × 3 + 15 minutes, or 2 × 3 + 7.5 with a loop half way; four pairs an hour have 15 each.
    study = double_track("A C", 30, alternatives=f"{HEAD} | loop,passing,A,C,15,15,,10")
    result = with_comparison(analyse(study, propose_for=0), silently, timetable=True)
    base, loop = stretch(result, "A", "C").itertuples()
    assert (base.timetable_found, loop.timetable_found, loop.timetable_proved) == ("no", "yes", "yes")
    assert (base.timetable_capacity_tph, loop.timetable_capacity_tph) == pytest.approx((120 / 21, 120 / 13.5))
    assert (loop.timetable_waiting_min, loop.timetable_buffer_min) == (6, 0.75)
    assert pd.isna(base.timetable_buffer_min)
    journeys = result.tables["journeys"].set_index(["alternative", "service"])
    assert journeys["waiting_min"]["loop"].to_dict() == {"L": 6, "X": 0}
    assert (loop.winner, result.summary["winner"]) == ("loop", "loop")


def test_a_verdict_has_the_doubt_of_the_alternative_that_it_names_and_not_of_one_with_part_of_its_name():
    network = line("A B C", 20, tracks=1, speed=60)
    network["segments"] = network["segments"].assign(assumed=["", "tracks"], tracks_confidence=[None, 0.55])
    services = "id,train_type,route,per_hour | S,regional,A > B,1 | T,regional,B > C,1"
    loops = f"{HEAD} | Loop 2,passing,A,B,10,10,,5 | Loop,passing,B,C,10,10,,5"
    result = compared(study_of(**network, services=services, alternatives=loops))
    sure, doubtful = (verdict_on(result, stretch(result, *ends).reset_index()) for ends in ("AB", "BC"))
    assert sure == "Winner: Loop 2 gives most capacity, by the aggregate model."
    assert "55% sure" in doubtful

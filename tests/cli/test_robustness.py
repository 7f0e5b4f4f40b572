"""Input past a limit, a full disk, an interrupt and hostile names, each as a user of the command meets it."""

import errno
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tests.builders import contents, write_tables

resource = pytest.importorskip("resource")

SERVICES = "id,train_type,route,per_hour,minute,start,end | "
# The commands share one process, as starting it takes longer than all of them.
CAPPED = """
import resource, sys
import netcap.api, python_calamine
from netcap.cli import main
held = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_DATA, (held + 2**30, resource.RLIM_INFINITY))
for study in sys.argv[1:]:
    try:
        main(["analyse", study])
    except SystemExit as end:
        print(f"{study} ended with {end.code}", file=sys.stderr)
"""


def chain(count=1, km=10, block_km="", services="S,regional,P0 > P{},2,,,"):
    return {
        "points": "id,kind | " + " | ".join(f"P{n},node" for n in range(count + 1)),
        "segments": "from,to,tracks,speed_kmh,length_km,block_km | "
        + " | ".join(f"P{n},P{n + 1},2,100,{km},{block_km}" for n in range(count)),
        "services": SERVICES + services.format(count),
    }


def many(count, cells):
    return " | ".join(f"S{n},regional,{cells}" for n in range(count))


def star(legs):
    pairs = [(a, b) for a in range(legs) for b in range(a)]
    return {
        "points": "id,kind | C,node | " + " | ".join(f"L{n},node" for n in range(legs)),
        "segments": "from,to,tracks,speed_kmh,length_km | "
        + " | ".join(f"C,L{n},2,100,5" for n in range(legs)),
        "services": SERVICES + " | ".join(f"S{a}-{b},regional,L{a} > L{b},1,,," for a, b in pairs),
    }


TIMETABLE = "train,train_type,point,departure | " + " | ".join(
    f"{n},regional,P0,8:00 | {n},regional,P3000,{20 + n // 3600}:{n // 60 % 60:02}:{n % 60:02}"
    for n in range(7000)
)
TOO_LARGE = {
    "frequency": (chain(services="S,regional,P0 > P1,1000000,,,"), "1000000 is too large"),
    "block": (chain(block_km="0.000001"), "1e-06 is too small"),
    "setting": (chain() | {"toml": "format = 1\nsignalling.block_km = 0.000001"}, '"signalling.block_km"'),
    "trains": (chain(services=many(100, "P0 > P1,120,0,,")), "576,000 trains"),
    "crowd": (
        chain(services=many(4, "P0 > P1,120,0,3:00,27:00")),
        '23,040 trains a day between "P0" and "P1"',
    ),
    "service-runs": (chain(3000, services=many(2, "P0 > P3000,120,0,,")), "34,560,000 runs of a train"),
    "timetable-runs": (chain(3000) | {"timetable": TIMETABLE}, "21,000,000 runs of a train"),
    "ways": (star(15), '210 different ways for trains through "C"'),
    "blocks": (chain(40, 3000, 0.02), "6,000,000 blocks"),
    "holds": (chain(1, 3000, 0.02, many(400, "P0 > P1,1,,,")), "120,000,000 blocks in all"),
    "untimed-runs": (
        chain(3000, services=many(84, "P0 > P3000,0.1,,6:00,8:00")),
        "504,000 runs over a segment",
    ),
    "junctions": (
        chain(501) | {"points": "id,kind | " + " | ".join(f"P{n},junction" for n in range(502))},
        '501 sections from "P0" to "P501" without passing a node',
    ),
    "constructions": (
        chain(km=2100)
        | {"passing": "from,to,start_km,end_km" + "".join(f"\nP0,P1,{n}.1,{n}.9" for n in range(2001))},
        '2,001 constructions between "P0" and "P1"',
    ),
    "routes": (
        chain(2)
        | {"routes": "point,route,from,to,elements" + "".join(f"\nP1,R{n},P0,P2,w" for n in range(1001))},
        '1,001 routes at "P1"',
    ),
    "scenarios": (
        chain()
        | {
            "services": "id,train_type,route,per_hour,scenario"
            + "".join(f"\nS,regional,P0 > P1,1,s{n}" for n in range(1001))
        },
        "1,001 scenarios",
    ),
    "alternatives": (
        chain()
        | {
            "alternatives": "alternative,measure,from,to,value,cost"
            + "".join(f"\nA{n},speed,P0,P1,90,1" for n in range(2001))
        },
        "2,001 alternatives",
    ),
    "rows": (chain() | {"passing": "from,to,start_km,end_km" + "\nP0,P1,1,2" * 500_001}, "500,001 rows"),
    "columns": (chain() | {"passing": "from" + ",x" * 2000}, "2,001 columns"),
    "bytes": (chain(), "3,000,000,000 bytes"),
    "bomb": (chain(), "3,000,000,000 unpacked bytes"),
}


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    """What `analyse` says of each study that is too large, in a process that cannot grow much."""
    if sys.platform != "linux":
        pytest.skip("the cap on memory needs Linux")
    folder = tmp_path_factory.mktemp("large")
    for name, (tables, _) in TOO_LARGE.items():
        write_tables(folder / name, **tables)
    with (folder / "bytes" / "timetable.csv").open("wb") as sparse:
        sparse.truncate(3_000_000_000)
    with zipfile.ZipFile(folder / "bomb" / "timetable.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
        archive.infolist()[0].file_size = 3_000_000_000
    run = subprocess.run(
        [sys.executable, "-c", CAPPED, *TOO_LARGE], cwd=folder, capture_output=True, text=True, check=True
    )
    assert not (folder / "reports").exists()
    lines = run.stderr.splitlines()
    return dict(zip(lines[1::2], lines[::2], strict=True))


@pytest.mark.parametrize("name", TOO_LARGE)
def test_input_past_a_limit_is_refused_under_a_cap_on_memory(refusals, name):
    assert TOO_LARGE[name][1] in refusals[f"{name} ended with 2"]


def test_too_many_runs_or_comparisons_are_refused(netcap, tmp_path):
    write_tables(tmp_path / "long", **chain(600))
    assert "100,001 runs" in netcap("simulate", "long", "--runs", 100_001).err
    # Two rows of trains and 1,200 lanes: 100,000,000 / 1,202.
    assert "Give at most 83,194." in netcap("simulate", "long", "--runs", 90_000).err
    services = "".join(f"\nS,regional,P0 > P1,1,s{n}" for n in range(101))
    measures = "".join(f"\nA{n},speed,P0,P1,90,1" for n in range(100))
    tables = {
        "services": "id,train_type,route,per_hour,scenario" + services,
        "alternatives": "alternative,measure,from,to,value,cost" + measures,
    }
    write_tables(tmp_path / "wide", **chain() | tables)
    assert "10,100 pairs of an alternative and a scenario" in netcap("compare", "wide").err


def test_a_station_with_too_many_combinations_of_routes_is_scored_all_the_same(netcap, tmp_path, monkeypatch):
    monkeypatch.setattr("netcap.capacity.route_nodes.occupation_elements._MOST_WEIGHED", 3)
    routes = "point,route,from,to,elements | P1,up,P0,P2,a | P1,down,P2,P0,b"
    write_tables(tmp_path / "s", **chain(2) | {"routes": routes})
    assert netcap("analyse", "s", "--out", "out").code == 0
    node = pd.read_csv("out/route_nodes.csv").set_index("point").loc["P1"]
    assert pd.isna(node["routes_together"])
    assert node["load"] > 0
    assert "too many combinations of routes" in Path("out/notes.csv").read_text(encoding="utf-8")


@pytest.fixture
def earlier(netcap, tmp_path):
    """The results of a study that has since been changed."""
    write_tables(tmp_path / "s", **chain())
    assert netcap("analyse", "s", "--out", "out").code == 0
    write_tables(tmp_path / "s", **chain(km=11))
    return contents("out")


def test_a_disk_that_fills_at_any_file_leaves_the_earlier_results_whole(netcap, earlier):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    for name in ("sections.csv", "results.xlsx", "results.gpkg", "report.html"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (len(earlier[name]) * 9 // 10, usual[1]))
        try:
            result = netcap("analyse", "s", "--out", "out")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, usual)
        assert (result.code, "Earlier files are as they were" in result.err) == (2, True)
        assert contents("out") == earlier


@pytest.mark.parametrize(
    ("failure", "code", "words"),
    [(KeyboardInterrupt, 130, "Interrupted"), (MemoryError, 2, "not enough memory")],
)
def test_a_run_that_is_cut_short_while_writing_says_so_and_leaves_the_earlier_results(
    netcap, earlier, monkeypatch, failure, code, words
):
    write = Path.write_bytes

    def until_the_page(path, data):
        if path.name == "report.html":
            raise failure
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", until_the_page)
    result = netcap("analyse", "s", "--out", "out")
    assert (result.code, words in result.err) == (code, True)
    assert contents("out") == earlier


def test_bad_input_leaves_the_earlier_results_whole(netcap, earlier, tmp_path):
    write_tables(tmp_path / "s", **chain(km=-1))
    result = netcap("analyse", "s", "--out", "out")
    assert (result.code, "-1 is negative" in result.err, contents("out")) == (2, True, earlier)


@pytest.mark.parametrize("target", ["s", "mine"])
@pytest.mark.parametrize(
    "command",
    [
        "init",
        *(f"{words} --out" for words in ("demo", "import s", "analyse s", "compare s", "simulate s")),
        "invest s --budget 1 --out",
    ],
)
def test_no_command_writes_over_a_study_or_a_foreign_folder(netcap, command, target):
    netcap("init", "s")
    Path("mine").mkdir()
    Path("mine/report.html").write_text("mine")
    before = contents(target)
    result = netcap(*command.split(), target)
    assert (result.code, "left alone" in result.err, contents(target)) == (2, True, before)


def test_a_path_that_the_system_refuses_gets_its_reason(netcap):
    result = netcap("init", "x" * 300)
    assert (result.code, os.strerror(errno.ENAMETOOLONG) in result.err) == (2, True)


@pytest.mark.parametrize("command", ["check", "analyse", "compare", "invest --budget 20", "simulate"])
def test_names_stay_text_on_the_terminal(netcap, tmp_path, command):
    name = "[/b]:smile:{0}\x1b]0;x\x07\x9b\u202e"
    write_tables(
        tmp_path / "s",
        'format = 1\nname = "[/b]\\u001b[2J"\nsimulation.trains = 100\ncosts.unit = "\\u001b[2J"',
        points=f"id,kind,name,tracks,{name} | A,node,{name},1, | B,node,,,",
        segments="from,to,tracks,speed_kmh,length_km | A,B,1,80,20",
        train_types=f"id,speed_kmh | {name},80",
        services=f"id,train_type,route,per_hour,scenario | {name},{name},A > B,2,{name[:14]}",
        alternatives=f"alternative,measure,from,to,value,cost | {name},tracks,A,B,2,1",
    )
    result = netcap(*command.split(), "s")
    assert result.code == 0
    assert not set(result.out + result.err) & set("\x1b\x07\x9b\u202e")
    assert r"[/b]:smile:{0}\x1b]0;x\x07\x9b\u202e" in result.out

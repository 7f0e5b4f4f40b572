import subprocess
import sys
import textwrap

import pytest

from netcap import processes
from tests.builders import contents, write_tables

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="netcap forks only on Linux")

START = """
import os, signal, time
from netcap import processes
from netcap.errors import InputError, Problem
from netcap.processes import Meanwhile, in_two_processes
os.sched_getaffinity = lambda _: {0, 1}
processes.allow_forking()
parent = os.getpid()
"""


def printed(code):
    script = START + textwrap.dedent(code)
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout


def test_a_program_that_calls_netcap_is_never_forked():
    done = []
    job = processes.Meanwhile(lambda: done.append("here") or 7)
    assert done == []
    assert (job(), job(), done) == (7, 7, ["here"])
    assert processes.in_two_processes(lambda n: n * n, [1, 2, 3]) == [1, 4, 9]
    assert processes.in_two_processes(lambda n: n * n, []) == []


def test_one_job_at_a_time_gets_the_second_process():
    code = """
    gate, opener = os.pipe()
    first = Meanwhile(lambda: os.read(gate, 1) and os.getpid())
    second = Meanwhile(os.getpid)
    os.write(opener, b"x")
    print(first() != parent, second() == parent, Meanwhile(os.getpid)() != parent)
    """
    assert printed(code) == "True True True\n"


def test_both_processes_take_items_and_the_results_keep_their_order():
    code = """
    gate, opener = os.pipe()
    def job(item):
        os.read(gate, 1) if item == 0 else os.write(opener, b"x")
        return item * 10, os.getpid()
    results, workers = zip(*in_two_processes(job, range(6)))
    print(results, len(set(workers)))
    """
    assert printed(code) == "(0, 10, 20, 30, 40, 50) 2\n"


def test_bad_input_in_the_second_process_keeps_its_place():
    code = """
    def job():
        raise InputError(Problem("no such point.", "segments.csv", 4, "to"))
    try:
        Meanwhile(job)()
    except InputError as error:
        print(error.problems[0].row, error)
    """
    assert printed(code) == '4 segments.csv, row 4, column "to": no such point.\n'


def test_of_several_bad_items_the_first_is_reported_whichever_process_had_it():
    code = """
    (gate, opener), (back, closer) = os.pipe(), os.pipe()
    def job(item):
        if item == 0:
            return os.read(gate, 1)
        if os.getpid() != parent:
            os.write(opener, b"x")
            os.read(back, 1)
        raise InputError(f"item {item}")
    try:
        in_two_processes(job, range(4))
    except InputError as error:
        print(error)
    """
    assert printed(code) == "item 1\n"


@pytest.mark.parametrize("failure", ["os.kill(os.getpid(), signal.SIGKILL)", "1 / 0", "(lambda: 0)"])
def test_a_job_whose_process_dies_fails_or_cannot_answer_is_done_again(failure):
    code = f"""
    def job(item=5):
        return item if os.getpid() == parent else {failure}
    print(Meanwhile(job)(), in_two_processes(lambda item: time.sleep(0.02) or job(item), range(4)))
    """
    assert printed(code) == "5 [0, 1, 2, 3]\n"


@pytest.mark.parametrize("end", ["job.stop()", "os._exit(0)"])
def test_the_second_process_ends_when_it_is_stopped_or_its_parent_is_gone(end):
    code = f"""
    job = Meanwhile(lambda: time.sleep(20) or print("still running", flush=True))
    {end}
    """
    assert printed(code) == ""


def test_a_command_writes_the_same_files_with_a_second_process_as_without(netcap, tmp_path):
    loops = "alternative,measure,from,to,start_km,end_km,cost" + "".join(
        f" | Loop {km},passing,A,B,{km},{km},5" for km in (6, 10, 13)
    )
    write_tables(
        tmp_path / "study",
        points="id,kind | A,node | B,node",
        segments="from,to,tracks,speed_kmh,length_km | A,B,1,60,20",
        services="id,train_type,route,per_hour | S,regional,A > B,1",
        alternatives=loops,
    )
    assert netcap("compare", "study", "--out", "alone").code == 0
    command = [sys.executable, "-m", "netcap", "compare", "study", "--out", "forked"]
    subprocess.run(command, capture_output=True, check=True)
    assert contents(tmp_path / "forked") == contents(tmp_path / "alone")

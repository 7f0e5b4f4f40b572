"""The proposals of higher speeds that a large timetable leaves untried."""

from collections import Counter

from netcap.planning.effects.trials import Trials
from netcap.study.model import Note, examples

_LARGE_CALLS = 2000
_MOST_AT_AN_ELEMENT = 4


def crowded_out(trials: Trials) -> set[int]:
    """The numbers of the proposed higher speeds that are left untried, since too many reach one element.

    New times reach far along the trains' ways, and all that reach one element need an analysis each.
    Proposals come worst bottleneck first, so those at the worst are kept.
    """
    if len(trials.scores.railway.runs.calls) < _LARGE_CALLS:
        return set()
    reached = Counter[int]()
    left_out = set()
    for number, each in enumerate(trials.alternatives):
        if not each.listed and any(measure.kind == "speed" for measure in each.measures):
            if any(reached[element] >= _MOST_AT_AN_ELEMENT for element in trials.touched[number]):
                left_out.add(number)
            else:
                reached.update(trials.touched[number])
    return left_out


def crowding_notes(trials: Trials, left_out: set[int]) -> list[Note]:
    names = examples(trials.alternatives[number].name for number in sorted(left_out))
    text = f"Higher speeds near worse bottlenecks were not tried: {names}. List one to have it tried."
    return [Note("speeds not tried", text, len(left_out))] if left_out else []

"""A programme as schemes: the measures along one corridor, with those that they pay only together with.

Names come from the corridor's ends, or from much busier termini within 15 km.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from netcap.planning.effects.trials import Choice
from netcap.planning.programme.building_order import order_measures, order_schemes
from netcap.planning.programme.corridors import Corridor, Corridors
from netcap.planning.programme.objective import Objective
from netcap.planning.programme.outcomes import Stage
from netcap.planning.programme.rules import Rules
from netcap.planning.proposals.candidates import unused_name

_NOTHING = 1e-6


@dataclass(frozen=True)
class Scheme:
    """Measures that are built together, once the choice `before` stands.

    `measures` number the trials' alternatives, in the order of building. Each of the `routes` gives a
    corridor by the ids of its points, as `A > B > C`, and `sections` are those along all of them.
    """

    name: str
    routes: tuple[str, ...]
    sections: tuple[int, ...]
    measures: tuple[int, ...]
    before: Choice

    @property
    def choice(self) -> Choice:
        return frozenset(self.measures)


def find_schemes(objective: Objective, rules: Rules, choice: Choice) -> list[Scheme]:
    """The schemes of a programme, in the order of building. Each is tried alone and after those before it."""
    if not choice:
        return []
    trials = objective.outcomes.trials
    stage = Stage.today(objective.outcomes)
    corridors = Corridors(trials.scores.railway)
    metres = {number: corridors.of(trials.alternatives[number]) for number in choice}
    groups = _by_corridor(metres, rules)
    trials.run_whole(groups)
    groups = _paying_together(objective, stage, groups)
    order = order_schemes(stage, groups)
    trials.run_whole([*order, *(frozenset[int]().union(*order[:count]) for count in range(2, len(order)))])

    schemes: list[Scheme] = []
    for group in order:
        costs = {number: trials.alternatives[number].cost for number in sorted(group)}
        along = _chief_first(metres, costs)
        name = unused_name(corridors.name(along), {each.name for each in schemes})
        measures = tuple(order_measures(stage, group, rules))
        sections = tuple(section for corridor in along for section in corridor.sections)
        schemes.append(Scheme(name, tuple(map(corridors.route, along)), sections, measures, stage.choice))
        stage = stage.building(stage.choice | group)
    return schemes


def _by_corridor(metres: dict[int, Counter[Corridor]], rules: Rules) -> list[Choice]:
    """Group the alternatives by the corridor that has most of each, together with what they require."""
    import networkx as nx

    graph: nx.Graph[int | Corridor] = nx.Graph()
    for number in sorted(metres):
        graph.add_edge(number, metres[number].most_common(1)[0][0])
        graph.add_edges_from((number, other) for other in rules.needs[number])
    return [frozenset(n for n in each if isinstance(n, int)) for each in nx.connected_components(graph)]


def _paying_together(objective: Objective, today: Stage, groups: list[Choice]) -> list[Choice]:
    """Join each group that does not pay alone to the one that does most for it, until all pay that can."""
    whole = today.building(frozenset[int]().union(*groups))
    settled: list[Choice] = []
    while groups:
        group, *groups = groups
        pays = today.gain_from(group) - objective.charge(group) > _NOTHING
        if pays or not (partner := _partner(whole, group, [*settled, *groups])):
            settled.append(group)
            continue
        settled = [each for each in settled if each != partner]
        groups = [group | partner, *(each for each in groups if each != partner)]
    return settled


def _partner(whole: Stage, group: Choice, others: Iterable[Choice]) -> Choice | None:
    """The other group without which `group` would add least to the whole, or None if none matters to it."""
    without = whole.building(whole.choice - group)
    adds = {
        other: whole.building(whole.choice - other).benefit - without.building(without.choice - other).benefit
        for other in others
    }
    partner = min(adds, key=adds.__getitem__, default=None)
    return partner if partner and adds[partner] < whole.benefit - without.benefit - _NOTHING else None


def _chief_first(metres: dict[int, Counter[Corridor]], costs: dict[int, float]) -> list[Corridor]:
    """The corridors of these alternatives, with the one on which most is spent first."""
    spent: dict[Corridor, float] = {}
    for number, cost in costs.items():
        for corridor, length in metres[number].items():
            spent[corridor] = spent.get(corridor, 0) + cost * length / max(metres[number].total(), 1)
    return sorted(spent, key=lambda corridor: -spent[corridor])

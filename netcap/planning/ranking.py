"""Listed and proposed alternatives, ranked by what each gains or is worth alone.

The `package` of an alternative that gains nothing alone adds the best remedy for one element that holds it
back after another, up to twelve, until the first alternative adds to the gain. Packages are sought for all
listed alternatives and twenty in all.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

import numpy as np
import pandas as pd

from netcap.arrays import Floats, Ints, best_rows
from netcap.planning.appraisal.discounting import Case
from netcap.planning.appraisal.worth import Worth
from netcap.planning.effects.carried import forecast_loads, overloaded
from netcap.planning.effects.conditions import Loads
from netcap.planning.effects.trials import Choice, Trials
from netcap.planning.measures.alternatives import Alternative
from netcap.planning.measures.descriptions import describe, side_effect
from netcap.study.model import Note, examples

# A proposal that takes less than this share off the load it is meant for is no remedy.
_LEAST_RELIEF = 0.02
_LEAST_TRAIN_KM = 0.05
_MOST_IN_PACKAGE = 12
_MOST_PACKAGES = 20


@dataclass(frozen=True, eq=False)
class Ranking:
    """Row i of `table` is `alternatives[i]`."""

    table: pd.DataFrame
    alternatives: list[Alternative]
    notes: list[Note]


def worthwhile(trials: Trials, count: int) -> list[int]:
    """Of the first `count` alternatives: the listed ones, and the proposals that relieve their bottleneck."""

    def relieves(number: int) -> bool:
        own = [
            e
            for e in trials.reach.own(trials.alternatives[number]) | {trials.alternatives[number].relieves}
            if trials.today[e]
        ]
        return any(
            trials.known[e].get(frozenset([number]), np.inf) <= trials.today[e] * (1 - _LEAST_RELIEF)
            for e in own
        )

    return [number for number in range(count) if trials.alternatives[number].listed or relieves(number)]


def rank_investments(worth: Worth, numbers: Sequence[int], names: dict[int, str], by_value: bool) -> Ranking:
    """Rank these alternatives by benefit for the money, or else by gain for the money.

    `names` gives the name of each element.
    """
    trials, alternatives = worth.trials, worth.trials.alternatives
    allowed = trials.scores.railway.study.settings.planning.allow_operation
    builders = {n for n in numbers if allowed or not alternatives[n].changes_operation}
    worth.prepare(frozenset([number]) for number in numbers)
    gains = {number: worth.gain(frozenset([number])) for number in numbers}
    cases = {number: worth.case(frozenset([number])) for number in numbers}
    idle = sorted((n for n in numbers if gains[n] <= 0), key=lambda n: not alternatives[n].listed)
    blockers = {number: _next_bottleneck(worth, frozenset([number]), number) for number in idle}
    packages = _paying_packages(worth, [number for number in idle if blockers[number] is not None], builders)

    def merit(number: int) -> tuple[bool, bool, float, float, float, str]:
        each = alternatives[number]
        if by_value:
            alone = cases[number].benefit
            choice, gain = frozenset([number]), alone
        else:
            alone = gains[number]
            choice, gain = packages.get(number, (frozenset([number]), alone))
        for_the_money = round(gain / max(trials.cost(choice), 1e-12), 6)
        return alone <= 0, number not in builders, -for_the_money, -gain, each.cost, each.name

    order, rows = sorted(numbers, key=merit), []
    for rank, number in enumerate(order, 1):
        alone = _columns_alone(trials, number, gains[number], names)
        held = _columns_if_held(trials, blockers.get(number), packages.get(number), names)
        rows.append({"rank": rank} | alone | held | asdict(cases[number]))
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return Ranking(table, [alternatives[n] for n in order], _losses_left_out(worth, order, gains))


def _columns_alone(trials: Trials, number: int, gain: float, names: dict[int, str]) -> dict[str, object]:
    """The columns that say what an alternative is, and what it does for its bottleneck by itself."""
    each = trials.alternatives[number]
    worst = trials.meant_for(number)
    loads = trials.as_ranked(trials.loads(frozenset([number])))
    return {
        "alternative": each.name,
        "cost": each.cost,
        "gain_train_km": gain,
        "gain_per_cost": gain / each.cost if each.cost else np.nan,
        "measures": describe(each),
        "source": "listed" if each.listed else "proposed",
        "bottleneck": names.get(worst, ""),
        "load_before": trials.today[worst] if worst in names else np.nan,
        "load_after": loads[worst] if worst in names else np.nan,
        "side_effect": side_effect(trials.scores, each),
        "placeholder_costs": ";".join(each.placeholders),
        "assumed": trials.scores.assumed(worst),
    }


def _columns_if_held(
    trials: Trials, blocker: int | None, paying: tuple[Choice, float] | None, names: dict[int, str]
) -> dict[str, object]:
    """The columns that name what holds an alternative back, and the package in which it gains."""
    package, gain = paying or (frozenset(), np.nan)
    held_by = "" if blocker is None else names.get(min(blocker, int(trials.reach.twin[blocker])), "")
    return {
        "held_back_by": held_by,
        "package": " + ".join(sorted(trials.alternatives[n].name for n in package)),
        "package_cost": trials.cost(package) if package else np.nan,
        "package_gain_train_km": gain,
    }


def _losses_left_out(worth: Worth, numbers: list[int], gains: dict[int, float]) -> list[Note]:
    """Name the measures whose gain owes much to the rule that added track harms no train."""
    losses = {number: worth.loss_left_out(frozenset([number])) for number in numbers}
    cases = [
        f'"{worth.trials.alternatives[number].name}" by {loss:,.1f} train-km'
        for number, loss in losses.items()
        if loss > max(_LEAST_RELIEF * gains[number], _LEAST_TRAIN_KM)
    ]
    text = (
        "Added track is taken to harm no train, although some meet a higher load with it, as where a peak "
        f"shifts or signals move. That raises the gain of {examples(cases)}."
    )
    return [Note("added track", text, len(cases))] if cases else []


_COLUMNS = {
    "rank": "int64",
    "alternative": "str",
    "cost": "float",
    "gain_train_km": "float",
    "gain_per_cost": "float",
    "measures": "str",
    "source": "str",
    "bottleneck": "str",
    "load_before": "float",
    "load_after": "float",
    "held_back_by": "str",
    "package": "str",
    "package_cost": "float",
    "package_gain_train_km": "float",
    "side_effect": "str",
    "placeholder_costs": "str",
    "assumed": "str",
    **{field.name: "float" for field in fields(Case)},
    "needed_from": "Int64",
}


def _paying_packages(worth: Worth, held: list[int], builders: set[int]) -> dict[int, tuple[Choice, float]]:
    """For the first of the `held` alternatives, find a package in which each gains, and its gain."""
    most = max(_MOST_PACKAGES, sum(worth.trials.alternatives[number].listed for number in held))
    packages = {number: _package(worth, number, builders) for number in held[:most]}
    worth.trials.run_whole(packages.values())
    return {n: (package, gain) for n, package in packages.items() if (gain := worth.gain(package)) > 0}


def _in_the_year(worth: Worth, loads: Loads) -> Floats:
    return forecast_loads(loads, worth.forecast.growth[:, None])[:, 0]


def _relieved(worth: Worth, number: int) -> Ints:
    """The batches that an alternative lets through better at some element that holds them back."""
    parts = worth.trials.parts_of(frozenset([number]))
    today = worth.outlook.loads
    today = today.take(np.isin(today.element, list(parts)))
    built = worth.loads_met(parts)
    both = Loads.joined(today, built)
    _, model, place = np.unique(both.batch * len(worth.trials.today) + both.element, True, True)
    highest = np.ones((2, len(model)))
    is_built = (np.arange(len(both)) >= len(today)).astype(np.int64)
    np.maximum.at(highest, (is_built, place), _in_the_year(worth, both))
    return np.unique(both.batch[model[highest[1] < highest[0] - 1e-6]])


def _next_bottleneck(worth: Worth, choice: Choice, relieved_by: int) -> int | None:
    """The least loaded of the elements that still hold back trains which an alternative relieves."""
    loads = worth.loads(choice, _relieved(worth, relieved_by))
    load = _in_the_year(worth, loads)
    tightest = best_rows(loads.batch, load, -loads.element)
    tightest = tightest[overloaded(load[tightest])]
    if not len(tightest):
        return None
    elements, which = np.unique(loads.element[tightest], return_inverse=True)
    km = np.bincount(which, worth.outlook.demand.km[loads.batch[tightest]])
    fullness = worth.trials.loads(choice)[elements] * worth.element_growth[elements]
    return int(elements[np.lexsort((-km, np.round(fullness, 6)))[0]])


def _package(worth: Worth, number: int, others: set[int]) -> Choice:
    """Add the cheapest remedy for each next bottleneck, until the first alternative earns something."""
    trials = worth.trials
    package, own = frozenset([number]), trials.meant_for(number)

    def room(element: int, load: float) -> float:
        """The share of the demand that an element lets through in its peak."""
        return 1 / max(load * float(worth.element_growth[element]), 1)

    def own_room(each: int) -> float:
        return room(own, trials.known[own].get(frozenset([each]), trials.today[own]))

    # A remedy that does the first alternative's work as well would leave it nothing to earn.
    others = {n for n in others if n not in trials.touching[own] or own_room(n) < own_room(number)}
    for _ in range(_MOST_IN_PACKAGE):
        blocker = _next_bottleneck(worth, package, number)
        if blocker is None:
            break
        load, remedies = trials.loads(package)[blocker], []
        for other in trials.touching[blocker].intersection(others) - package:
            after = trials.known[blocker][frozenset([other])]
            if after <= load * (1 - _LEAST_RELIEF) and trials.compatible(package | {other}):
                relief = max(room(blocker, after) - room(blocker, load), 1e-9)
                remedies.append((trials.alternatives[other].cost / relief, other))
        if not remedies:
            break
        package |= {min(remedies)[1]}
        if worth.gain(package) > max(worth.gain(package - {number}), 0) + 1e-9:
            return package
    return frozenset([number])

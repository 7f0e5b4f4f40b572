"""The tables of a programme: its schemes, its measures, and what it does to the loads."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from netcap.arrays import Floats
from netcap.network.directions import segment_of
from netcap.planning.appraisal.delay import ONLY_BY_DELAY, pays_only_by_delay
from netcap.planning.confidence import SURE
from netcap.planning.effects.trials import Trials
from netcap.planning.measures.alternatives import Alternative
from netcap.planning.programme.cases import SchemeCase
from netcap.planning.programme.objective import CAPACITY, VALUE, Objective
from netcap.planning.programme.outcomes import Stage
from netcap.planning.programme.rules import Rules
from netcap.planning.programme.spending import scheduled_npv, spread_over_years

BUILD_FIRST, CHECK_FIRST = "build first", "check first"
_SCHEME_COLUMNS = {
    "scheme": "str",
    **dict.fromkeys(("cost", "gain_train_km", "npv", "bcr", "needed_from"), "float"),
    **dict.fromkeys(("npv_low", "npv_high", "chance_pays", "confidence"), "float"),
    "order": "int64",
    "advice": "str",
    "caveat": "str",
    "works": "str",
    **dict.fromkeys(("benefit_capacity", "benefit_time", "benefit_delay"), "float"),
    **dict.fromkeys(("gain_alone_train_km", "npv_alone"), "float"),
    "paid_by": "int64",
    "npv_scheduled": "float",
    "corridor": "str",
}
_PROGRAMME_COLUMNS = [
    *("alternative", "cost", "order", "rank", "cost_so_far", "gain_so_far_train_km", "measures", "source"),
    *("bottleneck", "load_before", "load_after", "side_effect", "placeholder_costs", "assumed"),
    *("scheme", "confidence", "committed", "paid_by"),
]
_LOAD_COLUMNS = {"scheme": "str", "bottleneck": "str"} | dict.fromkeys(
    ("load_before", "load_after", "held_back_train_km", "held_back_after_train_km"), "float"
)
_ALONG_THE_LINE = {
    "speed": "higher speed",
    "block_km": "new blocks",
    "signalling": "new signalling",
    "bundle": "bundled trains",
}
_COUNTED = {"station_tracks": "enlarged station", "reroute": "diversion"}


def schemes_table(objective: Objective, cases: Sequence[SchemeCase], per_year: float | None) -> pd.DataFrame:
    worth = objective.worth
    first = _to_build_first(objective, cases)
    payments = spread_over_years((each.cost for each in cases), per_year)
    rows = []
    for order, (each, paid) in enumerate(zip(cases, payments, strict=True), 1):
        rows.append(
            asdict(each.case)
            | asdict(each.risk)
            | {
                "scheme": each.scheme.name,
                "cost": each.cost,
                "gain_train_km": each.benefits.gain_train_km,
                "confidence": each.confidence,
                "order": order,
                "advice": CHECK_FIRST if each.confidence < SURE else BUILD_FIRST if each is first else "",
                "caveat": ONLY_BY_DELAY if pays_only_by_delay(each.case.npv, each.case.benefit_delay) else "",
                "works": _works(worth.trials, [worth.trials.alternatives[n] for n in each.scheme.measures]),
                "gain_alone_train_km": each.gain_alone_train_km,
                "npv_alone": each.case_alone.npv,
                "paid_by": worth.forecast.base_year + max(paid),
                "npv_scheduled": scheduled_npv(each.benefits, paid, worth.appraisal),
                "corridor": ";".join(each.scheme.routes),
            }
        )
    return pd.DataFrame(rows, columns=list(_SCHEME_COLUMNS)).astype(_SCHEME_COLUMNS)


def _to_build_first(objective: Objective, cases: Sequence[SchemeCase]) -> SchemeCase | None:
    """The first scheme that is sure enough, and that pays without the doubtful ones before it."""
    for each in cases:
        alone = each.case_alone.npv if objective.name == VALUE else each.gain_alone_train_km
        if each.confidence >= SURE and (alone > 0 or each is cases[0]):
            return each
    return None


def _works(trials: Trials, alternatives: list[Alternative]) -> str:
    """Say what these alternatives build, as in "second track on 7.4 km, 3 crossing loops"."""
    segments = trials.scores.railway.network.track.segments
    counts = Counter[str]()
    km = dict[str, float]()
    for measure in (measure for each in alternatives for measure in each.measures):
        along = segments.take(segment_of(np.array(measure.arcs, np.int64)))
        if measure.kind == "passing":
            counts["crossing loop" if (along.tracks == 1).all() else "passing construction"] += 1
        elif measure.kind == "tracks":
            what = "second track" if measure.value == 2 else f"{measure.value:g} tracks"
            km[what] = km.get(what, 0) + along.length_km.sum()
        elif measure.kind in _ALONG_THE_LINE:
            slower = measure.kind == "speed" and (along.speed_kmh > float(measure.value)).any()
            what = "lower speed" if slower else _ALONG_THE_LINE[measure.kind]
            km[what] = km.get(what, 0) + along.length_km.sum()
        else:
            counts[_COUNTED.get(measure.kind, "flyover")] += 1
    words = [f"{what} on {length:.1f} km" for what, length in km.items()]
    return ", ".join(words + [f"{count} {what}{'s' * (count > 1)}" for what, count in counts.items()])


def programme_table(
    objective: Objective,
    rules: Rules,
    cases: Sequence[SchemeCase],
    investments: pd.DataFrame,
    loads_after: Floats,
    per_year: float | None,
) -> pd.DataFrame:
    """The programme's measures in the order of building, each with its row of `investments`."""
    worth, trials = objective.worth, objective.worth.trials
    order = [number for each in cases for number in each.scheme.measures]
    by_name = investments.set_index("alternative", drop=False)
    table = by_name.loc[[trials.alternatives[number].name for number in order]].reset_index(drop=True)
    last_years = [max(paid) for paid in spread_over_years(table["cost"], per_year)]
    return table.assign(
        order=np.arange(1, len(order) + 1),
        cost_so_far=table["cost"].cumsum(),
        gain_so_far_train_km=_gains_so_far(objective, cases),
        load_after=np.array([loads_after[trials.meant_for(number)] for number in order], float),
        scheme=pd.Series([each.scheme.name for each in cases for _ in each.scheme.measures], dtype="str"),
        committed=np.array([number in rules.committed for number in order], bool),
        paid_by=worth.forecast.base_year + np.array(last_years, np.int64),
    )[_PROGRAMME_COLUMNS]


def _gains_so_far(objective: Objective, cases: Sequence[SchemeCase]) -> Floats:
    """The gain in train-km once each measure and all before it are built.

    After a scheme's last measure it is from a trial of the whole, and before that from the parts tried.
    """
    stage = Stage.today(objective.outcomes_for(CAPACITY))
    so_far = []
    of_schemes = 0.0
    for each in cases:
        for number in each.scheme.measures:
            stage = stage.building(stage.choice | {number})
            so_far.append(round(stage.benefit, 6) + 0.0)
        of_schemes += each.benefits.gain_train_km
        so_far[-1] = of_schemes
    return np.array(so_far, float)


def spending_table(cases: Sequence[SchemeCase], per_year: float | None, base_year: int) -> pd.DataFrame:
    payments = spread_over_years((each.cost for each in cases), per_year)
    rows = [
        (base_year + year, each.scheme.name, amount)
        for each, paid in zip(cases, payments, strict=True)
        for year, amount in paid.items()
    ]
    columns = {"year": "int64", "scheme": "str", "cost": "float"}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def scheme_loads_table(
    objective: Objective, cases: Sequence[SchemeCase], names: dict[int, str], loads_after: Floats
) -> pd.DataFrame:
    """The bottlenecks that each scheme is for or relieves, worst first, indexed by the elements' numbers."""
    worth, trials = objective.worth, objective.worth.trials
    held = worth.held_back()
    held_after = worth.held_back(frozenset(number for each in cases for number in each.scheme.measures))
    elements, rows = [], []
    for each in cases:
        alone = trials.as_ranked(trials.loads(each.scheme.choice))
        relieved = np.flatnonzero((held > 0) & (alone < 0.98 * trials.today))
        meant = np.array([trials.meant_for(number) for number in each.scheme.measures])
        own = np.union1d(relieved, np.minimum(meant, trials.reach.twin[meant])).tolist()
        named = [element for element in own if element in names]
        for element in sorted(named, key=lambda e: -round(float(trials.today[e]), 6)):
            loads = trials.today[element], loads_after[element]
            elements.append(element)
            rows.append((each.scheme.name, names[element], *loads, held[element], held_after[element]))
    return pd.DataFrame(rows, np.array(elements, np.int64), list(_LOAD_COLUMNS)).astype(_LOAD_COLUMNS)

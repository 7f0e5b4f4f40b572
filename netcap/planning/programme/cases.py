"""The business case of each scheme: what it adds to the schemes before it, and how sure that is."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, pairwise

from netcap.arrays import Flags
from netcap.planning.appraisal.discounting import Benefits, Case, business_case, cost_multiple
from netcap.planning.appraisal.risk import GROWTH_SHARES, PROPOSED_COST_SHARES, Risk, Stake, draw_risk
from netcap.planning.appraisal.worth import Worth
from netcap.planning.confidence import Confidence
from netcap.planning.measures.alternatives import Alternative
from netcap.planning.programme.objective import VALUE, Objective
from netcap.planning.programme.outcomes import NOTHING, Stage
from netcap.planning.programme.schemes import Scheme
from netcap.study.terms import Terms, alternative_terms


@dataclass(frozen=True, eq=False)
class SchemeCase:
    """The appraisal of a scheme. `benefits`, `case` and `risk` are what it adds to those before it."""

    scheme: Scheme
    cost: float
    benefits: Benefits
    case: Case
    risk: Risk
    confidence: float
    gain_alone_train_km: float
    case_alone: Case


def appraise_schemes(objective: Objective, schemes: Sequence[Scheme]) -> list[SchemeCase]:
    if not schemes:
        return []
    worth, trials = objective.worth, objective.worth.trials
    confidence = Confidence(trials)
    terms = alternative_terms(trials.scores.railway.study)
    by_share = [_added(worth if share == 1 else worth.scaled(share), schemes) for share in GROWTH_SHARES]
    stage = Stage.today(objective.outcomes_for(VALUE))
    base_year = worth.forecast.base_year
    planned = GROWTH_SHARES.index(1)
    cases = []
    for scheme, *added in zip(schemes, *by_share, strict=True):
        cost = trials.cost(scheme.choice)
        by_growth = [business_case(each, cost, worth.appraisal, base_year) for each in added]
        measures = [trials.alternatives[number] for number in scheme.measures]
        stakes = [_stake(each, terms, confidence.of([each])) for each in measures]
        stage = stage.building(scheme.before)
        benefits = [each.benefit for each in by_growth]
        risk = draw_risk(
            benefits, stakes, cost_multiple(worth.appraisal), partial(_share_lost, stage, scheme)
        )
        alone = worth.of(scheme.choice)
        cases.append(
            SchemeCase(
                scheme=scheme,
                cost=cost,
                benefits=added[planned],
                case=by_growth[planned],
                risk=risk,
                confidence=confidence.of(measures),
                gain_alone_train_km=alone.gain_train_km,
                case_alone=business_case(alone, cost, worth.appraisal, base_year),
            )
        )
    return cases


def _added(worth: Worth, schemes: Sequence[Scheme]) -> list[Benefits]:
    """The benefits that each scheme adds to those before it."""
    stages = NOTHING, *(each.before | each.choice for each in schemes)
    worth.prepare(stages)
    so_far = [worth.of(choice) for choice in stages]
    return [
        Benefits(
            b.gain_train_km - a.gain_train_km, b.capacity - a.capacity, b.time - a.time, b.delay - a.delay
        )
        for a, b in pairwise(so_far)
    ]


def _stake(alternative: Alternative, terms: dict[str, Terms], confidence: float) -> Stake:
    if alternative.listed:
        low, high = terms[alternative.name].cost_low, terms[alternative.name].cost_high
    else:
        low, high = (share * alternative.cost for share in PROPOSED_COST_SHARES)
    return Stake(min(low, alternative.cost), alternative.cost, max(high, alternative.cost), confidence)


def _share_lost(before: Stage, scheme: Scheme, needless: Flags) -> float:
    """The share of a scheme's benefit that its `needless` measures bring, and so is there already."""
    whole = before.gain_from(scheme.choice)
    there = before.gain_from(frozenset(compress(scheme.measures, needless)))
    return min(max(there / whole, 0), 1) if whole > 0 else 0.0

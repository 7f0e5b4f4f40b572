import pandas as pd
import pytest

from netcap.jobs.verdicts import verdict


def rows(*scenarios, simulated=None):
    table = pd.DataFrame(
        [
            (str(n), name, each)
            for n, of in enumerate(scenarios)
            for name, each in zip("abc", of, strict=True)
        ],
        columns=["scenario", "alternative", "capacity_tph"],
    )
    bounds = {f"simulated_through_{end}_tph": simulated for end in ("low", "high") if simulated}
    return table.assign(**bounds)


@pytest.mark.parametrize(
    ("table", "winner", "words"),
    [
        (rows((10, 12, 11)), "b", "Winner: b"),
        (rows((10, 12, 11.7)), "", "Too close to call between b, c."),
        (rows((10, 12, 12), (10, 13, 12)), "b", "Winner: b"),
        (rows((10, 12, 11), (10, 11, 12)), "", "depends on the scenario"),
        (rows((10, 12, 11.7), simulated=(10, 13, 12)), "b", "by the simulation"),
        (
            rows((1.5, 2.1, 1.7), simulated=(2, 2.4, 2.5)),
            "",
            "does not confirm the aggregate model's lead of b over c",
        ),
        (rows((10, 10, 10), simulated=(10, 10, 12)), "c", "Winner: c"),
    ],
)
def test_a_winner_needs_a_lead_that_every_finer_model_confirms(table, winner, words):
    named, sentence, _ = verdict(table)
    assert (named, words in sentence) == (winner, True)

"""A programme's schemes as the page's data: their figures, corridors, places and values to check."""

from typing import Any

import numpy as np

from netcap.planning.results import Analysis
from netcap.report.encoding import columns
from netcap.report.findings import delay_doubt, need_words, year_words


def scheme_data(analysis: Analysis) -> list[dict[str, Any]]:
    """Each scheme's figures, the `segments` of its corridors, and the `places` that it relieves."""
    tables, summary = analysis.tables, analysis.summary
    if "schemes" not in tables:
        return []
    section = analysis.scores.railway.network.places.section
    loads, to_check, steps = tables["scheme_loads"], tables["values_to_check"], tables["programme"]
    figures = columns(tables["schemes"].drop(columns="corridor"))
    schemes = []
    for number, row in enumerate(tables["schemes"].to_dict("records")):
        places = loads[loads["scheme"] == row["scheme"]].drop(columns="scheme")
        names = {*places["bottleneck"], *steps["bottleneck"][steps["scheme"] == row["scheme"]]}
        schemes.append(
            {name: values[number] for name, values in figures.items()}
            | {
                "when": need_words(row["needed_from"], summary),
                "delay_doubt": delay_doubt(row),
                "paid": year_words(row["paid_by"], summary) if summary["per_year"] else "",
                "segments": np.flatnonzero(
                    np.isin(section, analysis.scheme_sections[row["scheme"]])
                ).tolist(),
                "places": columns(places.assign(element=places.index)),
                "checks": columns(to_check[to_check["bottleneck"].isin(names)]),
            }
        )
    return schemes

"""The report as one page that needs no network.

folium makes the map. What the study names never passes through it, since it would run names as templates and
write them as HTML: they go in as data, which the scripts set as text.
"""

from dataclasses import asdict
from functools import cache
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from netcap.planning.appraisal.delay import pays_only_by_delay
from netcap.planning.appraisal.risk import GROWTH_SHARES
from netcap.planning.confidence import SURE, doubt_words, with_doubt
from netcap.planning.results import Analysis
from netcap.report import coasts, findings
from netcap.report.answers import future
from netcap.report.comparison import stretch_sketches
from netcap.report.diagrams import STEP_MIN
from netcap.report.encoding import columns, embedded
from netcap.report.opening import asked_part, network_name, opening
from netcap.report.positions import map_positions
from netcap.report.scale import CLASSES
from netcap.report.schemes import scheme_data
from netcap.report.train_graphs import train_graphs
from netcap.report.views import investment_shapes, network_data, views_of
from netcap.report.workbook import flattened
from netcap.study.schema import TABLES
from netcap.trains.traffic import DAY_START_MIN

# In the order in which they need each other.
_SCRIPTS = (
    *("text", "model", "state", "place-labels", "map-lines", "map-labels", "map-land", "map-frames", "map"),
    *("switches", "search", "rankings", "chart", "working", "day", "stairways", "junction", "station"),
    *("waiting", "sketch", "investment", "scheme", "detail", "budget", "comparison", "train-graph"),
    *("recovery", "main"),
)
_STYLES = ("page", "explorer", "figures", "print")
_DRAWN_TABLES = ("investments", "programme", "budget_curve", "waiting", "flows", "recovery")


def page_html(analysis: Analysis, *, brief: bool = False, leaflet_url: str = "") -> str:
    """A `brief` page has the findings, the map and the rankings only.

    With `leaflet_url`, the folder of a Leaflet release, the library is linked instead of inlined, and the
    coasts are left out, so that the page holds nothing of others.
    """
    study, summary = analysis.study, analysis.summary
    data = _data(analysis, brief, with_coasts=not leaflet_url)
    return _template().render(
        brief=brief,
        summary=summary,
        settings=study.settings,
        findings=opening(analysis),
        future=future(summary),
        per=findings.train_km(summary),
        parts=_parts(analysis, bool(data["graphs"])),
        growth_shares=GROWTH_SHARES,
        has_graphs=bool(data["graphs"]),
        coast_credit=data["land"] and coasts.CREDIT,
        foundation=findings.foundation(analysis),
        table=lambda name, most=None: analysis.tables.get(name, pd.DataFrame())[:most].to_dict("records"),
        inputs=[(study.files.get(name, name), len(study.table(name))) for name in TABLES if name != "notes"],
        all_settings=flattened(study.settings.model_dump(mode="json", exclude={"assumptions", "credits"})),
        given_settings=flattened(study.settings.model_dump(mode="json", exclude_unset=True)),
        classes=CLASSES,
        version=metadata.version("netcap"),
        folium=_base_map(),
        leaflet_url=leaflet_url,
        leaflet={} if leaflet_url else _leaflet(),
        style=_joined("styles", _STYLES, "css"),
        script=_joined("scripts", _SCRIPTS, "js"),
        data=embedded(data),
    )


def prepare_page() -> None:
    """Load all that is the same on every page, while there is nothing else to do."""
    environment = _template().environment
    for name in environment.list_templates():
        environment.get_template(name)
    _base_map()
    for name in (coasts.SHORES, coasts.BORDERS):
        coasts.read_outlines(name)


def _parts(analysis: Analysis, has_graphs: bool) -> list[str]:
    """The parts below the map, each of which has a template. That which answers the question is first."""
    filled = {name for name, table in analysis.tables.items() if len(table)}
    present = {
        "detail": True,
        "programme": "budget_curve" in filled,
        "comparison": "comparison" in filled,
        "delays": "punctuality" in filled,
        "timetable": has_graphs or "timetable" in analysis.summary,
    }
    return sorted(filter(present.get, present), key=lambda part: part != asked_part(analysis))


def _data(analysis: Analysis, brief: bool, with_coasts: bool) -> dict[str, Any]:
    tables, positions = analysis.tables, map_positions(analysis.scores.railway.network.track)
    recovered = tables["recovery"]["alternative"] if "recovery" in tables else ()
    investments = tables["investments"].to_dict("records")
    return network_data(analysis, positions) | {
        "summary": analysis.summary,
        "classes": [asdict(each) for each in CLASSES],
        "sure": SURE,
        "day": {"start": DAY_START_MIN, "step": STEP_MIN},
        "views": views_of(analysis, 0 if brief else analysis.study.settings.report.diagrams),
        "measures": investment_shapes(analysis, positions),
        "tables": {name: columns(tables[name]) for name in _DRAWN_TABLES if name in tables},
        "delay_doubts": [findings.delay_doubt(row) for row in investments],
        "only_by_delay": [pays_only_by_delay(row["npv"], row["benefit_delay"]) for row in investments],
        "networks": {name: network_name(name) for name in recovered},
        "future": future(analysis.summary),
        "land": coasts.surroundings(positions.xy[positions.given]) if with_coasts else None,
        "schemes": scheme_data(analysis),
        "graphs": [] if brief else train_graphs(analysis),
        "stretches": stretch_sketches(analysis),
    }


@cache
def _base_map() -> dict[str, str]:
    """The head, body and script of an empty folium map, whose variable is `map_network`."""
    import folium

    base = folium.Map(tiles=None, zoom_snap=0.1, zoom_animation=False, scroll_wheel_zoom=False)
    base.default_js, base.default_css, base.glyphicons_css, base._id = [], [], "", "network"
    figure: Any = base.get_root()
    figure.render()
    return {part: getattr(figure, part).render() for part in ("header", "html", "script")}


def _leaflet() -> dict[str, str]:
    from xstatic.pkg import leaflet

    script, style = (
        Path(leaflet.BASE_DIR, f"leaflet.{end}").read_text(encoding="utf-8") for end in ("js", "css")
    )
    return {"script": script.partition("//# sourceMappingURL")[0], "style": style}


def _joined(folder: str, names: tuple[str, ...], ending: str) -> str:
    files = resources.files(__package__) / folder
    return "\n".join((files / f"{name}.{ending}").read_text(encoding="utf-8") for name in names)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    words = (findings.amount, findings.percent, findings.counted, findings.growth_words)
    environment.globals |= {"need_words": findings.need_words, "year_words": findings.year_words}
    environment.filters |= {each.__name__: each for each in (*words, with_doubt, doubt_words, network_name)}
    environment.tests["known"] = pd.notna
    return environment.get_template("page.html")

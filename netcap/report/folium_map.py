"""The results as a folium map that a user can add to.

folium writes tooltips as HTML, and runs all that it has written through Jinja once more. So names go in as
the properties of GeoJSON features, their braces are escaped, and a script sets them as text.
"""

import json
from pathlib import Path
from typing import Any

import folium
import numpy as np
import pandas as pd
import shapely
from branca.element import Element, MacroElement
from folium.template import Template
from xstatic.pkg import leaflet

from netcap.errors import InputError
from netcap.planning.confidence import SURE, doubt_words
from netcap.planning.results import Analysis
from netcap.report import answers
from netcap.report.findings import amount
from netcap.report.geography import geometry_of
from netcap.report.scale import CLASSES

_SCHEME_COLOUR, _TRACK_COLOUR = "#16794c", "#b9bec4"
_TOOLTIP = """(feature, layer) => layer.bindTooltip(() => {
  const box = document.createElement("div");
  for (const line of feature.properties.label) L.DomUtil.create("div", "", box).textContent = line;
  return box;
}, { sticky: true })"""
_Feature = dict[str, Any]


def folium_map(analysis: Analysis, tiles: str | None) -> folium.Map:
    layers = {"Track": _track(analysis), "Programme": _programme(analysis), **_loads(analysis)}
    track = geometry_of(analysis, "segment_traffic")
    drawn = [each for name in ("sections", "track_groups") for each in geometry_of(analysis, name)]
    if not any(layers.values()):
        raise InputError('there is no map without coordinates. Give the points a "lon" and a "lat".')
    result = folium.Map(tiles=tiles, zoom_snap=0.25, control_scale=True)
    _inline_leaflet(result)
    for name, features in layers.items():
        if features:
            _Layer(name, features).add_to(result)
    west, south, east, north = shapely.total_bounds([*track, *drawn]).tolist()
    result.fit_bounds([[south, west], [north, east]], padding=(20, 20), max_zoom=15)
    _Legend().add_to(result)  # type: ignore[no-untyped-call]
    return result


class _Layer(folium.GeoJson):
    """A GeoJSON layer whose features bring their own style and label."""

    _template = Template("""
        {% macro script(this, kwargs) %}
        var {{ this.get_name() }} = L.geoJson(JSON.parse({{ this.literal() }}), {
            style: (feature) => feature.properties.style,
            pointToLayer: (feature, place) => L.circleMarker(place, feature.properties.style),
            onEachFeature: {{ this.on_each_feature }},
        });
        {% endmacro %}
    """)

    def __init__(self, name: str, features: list[_Feature]) -> None:
        collection = {"type": "FeatureCollection", "features": features}
        super().__init__(collection, name=name, on_each_feature=folium.JsCode(_TOOLTIP))

    def literal(self) -> str:
        """The features as a string in JavaScript, with no sign that HTML or Jinja would act on."""
        text = json.dumps(json.dumps(self.data, separators=(",", ":")))
        return text.translate({ord(sign): f"\\x{ord(sign):02x}" for sign in "{}<>&"})


class _Legend(MacroElement):
    _template = Template("""
        {% macro script(this, kwargs) %}
        Object.assign(L.control({ position: "bottomright" }), { onAdd() {
            const box = L.DomUtil.create("div", "leaflet-bar");
            box.style.cssText = "background: white; padding: 6px 8px; font-size: 12px";
            box.append("Load (above 1 is over the limit)");
            for (const [colour, line, label] of {{ this.entries|tojson }}) {
                const row = L.DomUtil.create("div", "", box);
                L.DomUtil.create("span", "", row).style.cssText =
                    `display: inline-block; width: 24px; margin: 3px; border-top: 4px ${line} ${colour}`;
                row.append(label);
            }
            return box;
        } }).addTo({{ this._parent.get_name() }});
        {% endmacro %}
    """)
    entries = (
        *((each.colour, "solid", each.label) for each in CLASSES),
        (_SCHEME_COLOUR, "solid", "Programme"),
        ("#555555", "dotted", "Doubtful tracks"),
    )


class _Verbatim(Element):
    def __init__(self, html: str) -> None:
        super().__init__()
        self._html = html

    def render(self, **_: Any) -> str:
        return self._html


def _inline_leaflet(base: folium.Map) -> None:
    """Put Leaflet into the page, so that it works offline. What markers and plugins need stays linked."""
    script = Path(leaflet.BASE_DIR, "leaflet.js").read_text(encoding="utf-8").partition("//# sourceMapp")[0]
    style = Path(leaflet.BASE_DIR, "leaflet.css").read_text(encoding="utf-8")
    # Leaflet finds the pictures of its plain markers by this rule, and they are not inlined.
    style = style.replace(
        "url(images/", f"url({dict(base.default_css)['leaflet_css'].rpartition('/')[0]}/images/"
    )
    base.default_js = [each for each in base.default_js if each[0] != "leaflet"]
    base.default_css = [each for each in base.default_css if each[0] != "leaflet_css"]
    figure: Any = base.get_root()
    figure.header.add_child(_Verbatim(f"<style>{style}</style><script>{script}</script>"), name="leaflet")


def _feature(shape: Any, label: list[str], style: dict[str, Any], **values: Any) -> _Feature:
    properties: dict[str, Any] = {"label": [line for line in label if line], "style": style}
    properties |= {name: None if pd.isna(value) else value for name, value in values.items()}
    geometry = json.loads(shapely.to_geojson(shapely.transform(shape, lambda xy: np.round(xy, 6))))
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _placed(analysis: Analysis, table: str) -> list[tuple[Any, dict[Any, Any]]]:
    pairs = zip(geometry_of(analysis, table), analysis.tables[table].to_dict("records"), strict=True)
    return [(shape, row) for shape, row in pairs if shape is not None]


def _track(analysis: Analysis) -> list[_Feature]:
    """Every segment once, so that lines with no trains show too."""
    lines = [each for each in geometry_of(analysis, "segment_traffic")[::2] if each is not None]
    style = {"color": _TRACK_COLOUR, "weight": 1.5}
    return [_feature(shapely.multilinestrings(lines), ["Track"], style)] if lines else []


def _loads(analysis: Analysis) -> dict[str, list[_Feature]]:
    """Draw the bottlenecks as a layer of lines and one of points, with the fullest on top."""
    lines: list[_Feature] = []
    points: list[_Feature] = []
    for shape, row in reversed(_placed(analysis, "bottlenecks")):
        colour = next((each for each in reversed(CLASSES) if row["load"] > each.above), CLASSES[0]).colour
        style = {"color": colour, "weight": 3 + 2 * (row["load"] > CLASSES[3].above)}
        style |= {"dashArray": "2 7"} if row["confidence"] < SURE else {}
        if at_point := shape.geom_type == "Point":
            style |= {"radius": style["weight"], "weight": 1, "color": "#ffffff", "dashArray": None}
            style |= {"fillColor": colour, "fillOpacity": 1 if row["confidence"] >= SURE else 0.5}
        loads = f"load {row['load']:.2f}, and {row['load_forecast']:.2f} {answers.future(analysis.summary)}"
        label = [row["name"], f"{row['kind'].replace('_', ' ')}: {loads}", doubt_words(row["confidence"])]
        values = {name: row[name] for name in ("name", "kind", "rank", "load", "load_forecast", "confidence")}
        (points if at_point else lines).append(_feature(shape, label, style, **values))
    return {"Lines": lines, "Junctions and stations": points}


def _programme(analysis: Analysis) -> list[_Feature]:
    features = []
    for shape, row in _placed(analysis, "programme") if "programme" in analysis.tables else ():
        style = {"color": _SCHEME_COLOUR, "weight": 11, "opacity": 0.45, "radius": 8, "fill": False}
        style |= {"dashArray": "2 14"} if row["confidence"] < SURE else {}
        cost = f"{amount(row['cost'])} {analysis.summary['cost_unit']}"
        label = [row["scheme"], f"{row['alternative']}: {cost}", doubt_words(row["confidence"])]
        values = {name: row[name] for name in ("scheme", "alternative", "cost", "confidence")}
        features.append(_feature(shape, label, style, **values))
    return features

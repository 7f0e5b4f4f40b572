"""The first sheet of the workbook: the answer, the main figures under plain labels, and a chart."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from netcap.planning.confidence import with_doubt
from netcap.planning.results import Analysis
from netcap.report import answers
from netcap.report.findings import amount, train_km

SHEET = "overview"
_WIDTHS = (64, *[13] * 8)
_CHARACTERS_A_LINE = 150
_LINE_POINTS = 15
_CHARTED = 12
_FORMATS = {"text": "@", "whole": "#,##0", "amount": "#,##0.0", "ratio": "0.00", "share": "0%", "year": "0"}
_COLOURS = ("#9aa3ab", "#2f6f9f")


class _Column(NamedTuple):
    """A column of the leading table, whose `kind` names one of the formats."""

    label: str
    kind: str
    values: Any


def write_overview(book: Any, analysis: Analysis) -> None:
    sheet = _Sheet(book)
    summary = analysis.summary
    sheet.paragraph(answers.subject(summary), bold=True, font_size=13)
    first, *rest = answers.answer(analysis)
    sheet.paragraph(first, bold=True)
    for sentence in rest:
        sheet.paragraph(sentence)
    for warning in summary["warnings"]:
        sheet.paragraph(f"Warning: {warning}", font_color="#a52a14")
    if summary["placeholder_costs"] or (summary["placeholder_values"] and "schemes" in analysis.tables):
        sheet.paragraph("Some costs or values are placeholders, which study.toml should replace.")
    sheet.figures(list(_figures(analysis)))
    title, source, columns = _leading_table(analysis)
    if count := len(columns[0].values):
        more = f" (the sheet {source} has all)" if count >= _CHARTED else ""
        shown = [each._replace(values=list(each.values)[:_CHARTED]) for each in columns]
        sheet.charted_table(title + more, shown)


def _figures(analysis: Analysis) -> Iterator[tuple[str, str, Any]]:
    """Yield the label, the format and the value of each main figure."""
    summary = analysis.summary
    future = answers.future(summary)
    unit = answers.short(summary["cost_unit"], 24)
    if "schemes" in analysis.tables:
        yield f"Budget, {unit}", "amount", summary["budget"]
        yield f"Cost of the programme, {unit}", "amount", summary["programme_cost"]
        yield f"Its net present value, {unit}", "amount", summary["programme_npv"]
        yield "Its benefit–cost ratio", "ratio", summary["programme_bcr"]
    yield f"Demand {future}, {train_km(summary)}", "whole", summary["demand_train_km"]
    yield "Of that, carried within the limits", "whole", summary["carried_train_km"]
    if "schemes" in analysis.tables:
        yield "Of that, carried with the programme", "whole", summary["carried_train_km_after"]
    yield "Places over the limit with the study's trains", "whole", summary["overloaded"]
    yield f"Places over the limit {future}", "whole", summary["overloaded_at_growth"]
    if "schemes" in analysis.tables:
        yield "Places over the limit then, with the programme", "whole", summary["overloaded_at_growth_after"]
    yield "Share of the network with inferred or assumed tracks", "share", summary["assumed_tracks_share"]
    yield "Notes on what was assumed, repaired or left out", "whole", len(analysis.tables["notes"])


def _leading_table(analysis: Analysis) -> tuple[str, str, list[_Column]]:
    """The table that best answers the question: its title, the sheet that has all of it, its columns."""
    tables = analysis.tables
    if len(tables.get("schemes", ())):
        return "Schemes in the order of building, and what each adds", "schemes", _schemes(analysis)
    if len(tables.get("delay_comparison", ())) > 1:
        return "Minutes a day that trains lose to each other", "delay_comparison", _delays(analysis)
    if "comparison" in tables and (stretches := answers.changed_stretches(analysis)):
        where = answers.ends(stretches[0].iloc[0].to_dict())
        return f"Trains an hour on {where}", "comparison", _alternatives(analysis, stretches[0])
    return "Loads of the main bottlenecks; above 1 is over the limit", "bottlenecks", _bottlenecks(analysis)


def _names(table: pd.DataFrame, column: str) -> list[str]:
    pairs = zip(table[column], table["confidence"], strict=True)
    return [with_doubt(answers.short(name), confidence) for name, confidence in pairs]


def _schemes(analysis: Analysis) -> list[_Column]:
    summary, table = analysis.summary, analysis.tables["schemes"]
    unit = answers.short(summary["cost_unit"], 24)
    advice = ["; ".join(filter(None, each)) for each in zip(table["advice"], table["caveat"], strict=True)]
    return [
        _Column("Scheme", "text", _names(table, "scheme")),
        _Column(f"Cost, {unit}", "amount", table["cost"]),
        _Column(f"Net present value, {unit}", "amount", table["npv"]),
        _Column("Benefit–cost ratio", "ratio", table["bcr"]),
        _Column("Chance that it pays", "share", table["chance_pays"]),
        _Column(f"More {train_km(summary)}", "whole", table["gain_train_km"]),
        _Column("Needed from" if summary["base_year"] else "Needed in, years", "year", table["needed_from"]),
        _Column("Advice", "text", advice),
    ]


def _delays(analysis: Analysis) -> list[_Column]:
    table = analysis.tables["delay_comparison"]
    return [
        _Column("Alternative", "text", table["alternative"]),
        _Column("If all start on time", "amount", table["planned_knock_on_min"]),
        _Column("With entry delays", "amount", table["knock_on_min"]),
        _Column("Punctual", "share", table["punctuality"]),
    ]


def _alternatives(analysis: Analysis, rows: pd.DataFrame) -> list[_Column]:
    each = rows.groupby("alternative", sort=False)
    costs = each["cost"].first()
    unit = answers.short(analysis.summary["cost_unit"], 24)
    names = [f"{answers.short(str(name))}, for {amount(cost)} {unit}" for name, cost in costs.items()]
    return [
        _Column("Alternative", "text", names),
        _Column("In the worst scenario", "amount", each["capacity_tph"].min()),
        _Column("In the best scenario", "amount", each["capacity_tph"].max()),
    ]


def _bottlenecks(analysis: Analysis) -> list[_Column]:
    table = answers.by_impact(analysis).head(_CHARTED)
    summary = analysis.summary
    table = table.assign(name=[answers.place(row) for row in table.to_dict("records")])
    return [
        _Column("Place", "text", _names(table, "name")),
        _Column("Load with the study's trains", "ratio", table["load"]),
        _Column(f"Load {answers.future(summary)}", "ratio", table["load_forecast"]),
        _Column(f"Held back, {train_km(summary)}", "whole", table["held_back_train_km"]),
    ]


class _Sheet:
    """Writes the overview from the top down. Text is always written as text, never as a formula."""

    def __init__(self, book: Any) -> None:
        self._book = book
        self._sheet = book.add_worksheet(SHEET)
        self._row = 0
        self._sheet.hide_gridlines(2)
        self._sheet.fit_to_pages(1, 1)
        for number, width in enumerate(_WIDTHS):
            self._sheet.set_column(number, number, width)

    def paragraph(self, text: str, **look: object) -> None:
        style = self._book.add_format({"text_wrap": True, "valign": "top", **look})
        self._sheet.merge_range(self._row, 0, self._row, len(_WIDTHS) - 1, "", style)
        self._sheet.write_string(self._row, 0, text, style)
        self._sheet.set_row(self._row, _LINE_POINTS * math.ceil(len(text) / _CHARACTERS_A_LINE) + 5)
        self._row += 1

    def figures(self, figures: list[tuple[str, str, Any]]) -> None:
        for label, kind, value in figures:
            self._row += 1
            self._cell(0, "text", label)
            self._cell(1, kind, value)
        self._row += 2

    def charted_table(self, title: str, columns: list[_Column]) -> None:
        """Write a table, and below it a bar chart of its second and third columns."""
        self.paragraph(title, bold=True)
        head = self._row
        self._sheet.set_row(head, 3 * _LINE_POINTS)
        for number, (label, kind, _) in enumerate(columns):
            look = {"bold": True, "bg_color": "#e9e6df", "bottom": 1, "text_wrap": True}
            look |= {
                "align": "left" if kind == "text" else "right",
                "indent": int(number > 0 and kind == "text"),
            }
            self._sheet.write_string(head, number, label, self._book.add_format(look))
        for values in zip(*(each.values for each in columns), strict=True):
            self._row += 1
            self._sheet.set_row(self._row, _LINE_POINTS * math.ceil(max(len(values[0]), 1) / _WIDTHS[0]))
            for number, value in enumerate(values):
                self._cell(number, columns[number].kind, value)
        self._chart(head)

    def _cell(self, column: int, kind: str, value: Any) -> None:
        look = {"num_format": _FORMATS[kind], "valign": "top", "text_wrap": column == 0}
        style = self._book.add_format(
            look | ({"align": "left", "indent": 1} if column and kind == "text" else {})
        )
        if kind == "text":
            self._sheet.write_string(self._row, column, value, style)
        elif value is not None and math.isfinite(value):
            self._sheet.write_number(self._row, column, round(value, 4), style)

    def _chart(self, head: int) -> None:
        chart = self._book.add_chart({"type": "bar"})
        for column, colour in enumerate(_COLOURS, 1):
            series = {
                "name": [SHEET, head, column],
                "categories": [SHEET, head + 1, 0, self._row, 0],
                "values": [SHEET, head + 1, column, self._row, column],
            }
            chart.add_series(series | {"fill": {"color": colour}, "gap": 60})
        chart.set_y_axis({"reverse": True, "label_position": "low"})
        chart.set_x_axis({"major_gridlines": {"visible": True, "line": {"color": "#dddddd"}}})
        chart.set_legend({"position": "bottom"})
        chart.set_size({"width": 1100, "height": 130 + 36 * (self._row - head)})
        self._sheet.insert_chart(self._row + 2, 0, chart)

"""Result tables as CSV files, and the summary as JSON."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netcap.report.cells import Cells, joined_text
from netcap.study.files.escaping import guard


def write_tables(tables: Mapping[str, list[Cells]], summary: Mapping[str, Any], folder: Path) -> None:
    for name, columns in tables.items():
        fields = [_field(each.text) if each.kind == "text" else each.text for each in columns]
        header = pa.array([",".join(each.title for each in columns)])
        lines = pa.concat_arrays([header, pc.binary_join_element_wise(*fields, ",")])
        (folder / f"{name}.csv").write_bytes(joined_text(lines, "\n") + b"\n")
    text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / "summary.json").write_bytes(f"{text}\n".encode())


def _field(text: Any) -> Any:
    """Guarded against being run as a formula, and quoted where it must be."""
    if pc.any(pc.match_substring_regex(text.unique(), "^[[:punct:][:space:]]")).as_py():
        text = pa.array(guard(pd.Series(text.to_pylist(), dtype="str")).tolist(), pa.string())
    whole = joined_text(text)
    if not any(sign in whole for sign in b'",\r\n'):
        return text
    special = pc.match_substring_regex(text, '[",\r\n]')
    return pc.if_else(
        special, pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', ""), text
    )

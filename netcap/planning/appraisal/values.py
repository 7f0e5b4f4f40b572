"""What a train-km and a train's hour are worth, by train type."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netcap.arrays import Floats
from netcap.study.model import Note, examples
from netcap.trains.railway import Railway

_COLUMNS = ("value_per_km", "value_per_hour")
# Round placeholders in euros, by usual type. docs/methods-appraisal.md shows how they are made up.
_USUAL = {
    "suburban": (10.0, 2000.0),
    "metro": (10.0, 2000.0),
    "regional": (5.0, 1200.0),
    "intercity": (15.0, 3000.0),
    "high_speed": (25.0, 5000.0),
    "freight": (10.0, 1000.0),
}


@dataclass(frozen=True, eq=False)
class Values:
    """What a train-km and a train's hour are worth in plain money, for each type of the stock.

    `placeholders` are the values in use that the study does not set.
    """

    per_km: Floats
    per_hour: Floats
    placeholders: dict[str, float]


def values_of(railway: Railway) -> Values:
    stock = railway.traffic.stock
    given = railway.study.train_types.set_index("id")
    usual = np.array([_USUAL[like] for like in stock.like])
    values = given.reindex(stock.id)[list(_COLUMNS)].to_numpy(float)
    placeholders = {
        f"{stock.id[kind]}.{name}": float(usual[kind, column])
        for kind in np.unique(railway.traffic.path_type)
        for column, name in enumerate(_COLUMNS)
        if np.isnan(values[kind, column])
    }
    per_km, per_hour = np.where(np.isnan(values), usual, values).T
    return Values(per_km, per_hour, placeholders)


def unset_settings(railway: Railway) -> list[str]:
    """The settings of the appraisal that still have their defaults."""
    appraisal = railway.study.settings.appraisal
    return [name for name, _ in appraisal if name not in {"base_year", *appraisal.model_fields_set}]


def appraisal_notes(railway: Railway) -> Iterator[Note]:
    """Say what the present values rest on that the study does not give."""
    settings = railway.study.settings
    placeholders = values_of(railway).placeholders
    if placeholders:
        shown = examples((f"{name} = {value:,.0f}" for name, value in placeholders.items()), 12)
        text = f'Benefits rest on placeholder values in euros: {shown}. Set your own in "train_types".'
        yield Note("placeholder values", text, len(placeholders))
    if unset := unset_settings(railway):
        shown = ", ".join(f"{name} = {getattr(settings.appraisal, name):,.10g}" for name in unset)
        text = f"Present values rest on placeholder settings: {shown}. Set your own under [appraisal]."
        yield Note("placeholder settings", text, len(unset))
    if settings.base_year is None:
        text = 'The study has no "base_year" and no "date", so "needed_from" counts years from today.'
        yield Note("no base year", text)

"""Train types with every value filled in, and the acceleration that each can reach."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from netcap.arrays import Columns, Floats, Ints, Objects, positions_among
from netcap.study.model import Study, split_list
from netcap.trains.usual_types import USUAL, UsualType, nearest_usual_type

_GRAVITY_MS2 = 9.81
_SPEEDS_KMH = np.arange(602.0)
_VALUES = [field.name for field in fields(UsualType)]


@dataclass(frozen=True, eq=False)
class Stock(Columns):
    """One row a type, sorted by id. `level_ms2` is its acceleration on the level at each whole km/h."""

    id: Objects
    like: Objects
    speed_kmh: Floats
    length_m: Floats
    dwell_min: Floats
    braking_ms2: Floats
    priority: Floats
    rotating_mass: Floats
    level_ms2: Floats
    assumed: Objects

    def locate(self, ids: pd.Series) -> Ints:
        return positions_among(self.id, ids)

    def acceleration_ms2(self, kind: Ints, speed_ms: Floats, slope_permille: Floats) -> Floats:
        """At full effort, against resistance and slope (Pachl, section 2.2)."""
        speed_kmh = speed_ms * 3.6
        below = speed_kmh.astype(np.int64)
        cell, table = kind * len(_SPEEDS_KMH) + below, self.level_ms2.ravel()
        level = table[cell] + (table[cell + 1] - table[cell]) * (speed_kmh - below)
        return np.asarray(level - _GRAVITY_MS2 * slope_permille / 1000 / self.rotating_mass[kind])


def rolling_stock(study: Study) -> Stock:
    """The study's types, and the usual types whose names it has not taken."""
    types = {
        name: vars(usual) | {"like": name, "assumed": ";".join(_VALUES)} for name, usual in USUAL.items()
    }
    for given in study.train_types.to_dict("records"):
        like = given["like"] or nearest_usual_type(given["id"], given["speed_kmh"])
        usual = dict(vars(USUAL[like]))
        # Rolling resistance grows with the mass, so a heavier train than the usual one gets more.
        weight = 1.0 if np.isnan(given["mass_t"]) else given["mass_t"] / usual["mass_t"]
        usual |= {name: usual[name] * weight for name in ("resistance_a", "resistance_b")}
        known = {name: given[name] for name in _VALUES if not np.isnan(given[name])}
        assumed = {*split_list(given["assumed"]), *_VALUES - known.keys()}
        types[given["id"]] = usual | known | {"like": like, "assumed": ";".join(sorted(assumed))}
    curves, names = study.tractive_effort, sorted(types)
    of_type = dict(list(curves.sort_values("speed_kmh").groupby("train_type"))) if len(curves) else {}
    numbers = ("speed_kmh", "length_m", "dwell_min", "braking_ms2", "priority", "rotating_mass")
    return Stock(
        id=np.array(names, object),
        like=np.array([types[name]["like"] for name in names], object),
        level_ms2=np.array([_level_ms2(types[name], of_type.get(name)) for name in names]),
        assumed=np.array([types[name]["assumed"] for name in names], object),
        **{column: np.array([types[name][column] for name in names], float) for column in numbers},
    )


def _level_ms2(values: dict[str, Any], curve: pd.DataFrame | None) -> Floats:
    speed = np.maximum(_SPEEDS_KMH, 1e-9)
    if curve is None:
        effort_kn = np.minimum(values["force_kn"], values["power_kw"] * 3.6 / speed)
    else:
        # Beyond its last point a curve goes on at constant power.
        beyond = np.minimum(1, max(curve["speed_kmh"].max(), 1) / speed)
        effort_kn = np.interp(speed, curve["speed_kmh"], curve["force_kn"]) * beyond
    resistance_n = values["resistance_a"] + values["resistance_b"] * speed + values["resistance_c"] * speed**2
    return np.asarray((effort_kn * 1000 - resistance_n) / (values["mass_t"] * 1000 * values["rotating_mass"]))

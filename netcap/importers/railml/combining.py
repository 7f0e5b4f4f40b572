"""What railML adds to the other sources: a network, trains, or both."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from netcap.errors import InputError, Problem
from netcap.importers.gtfs import Feed, day_feed
from netcap.importers.gtfs.schedule import Schedule
from netcap.importers.railml.document import read_documents
from netcap.importers.railml.locating import locate_points
from netcap.importers.railml.network import railml_network, railml_study
from netcap.importers.railml.schedule import railml_schedule
from netcap.study.model import Note, Study


def with_railml(
    paths: Sequence[Path],
    network: Study | None,
    feeds: Sequence[Schedule],
    date: datetime.date | None,
    modes: Sequence[str],
) -> tuple[Study | None, Feed | None]:
    """Combine railML with the other sources into a study, and the trains still to be laid on it.

    The study is None if its network is to be inferred from those trains.
    """
    document = read_documents(paths)
    if not document.trains:
        if network is not None:
            text = "this railML has tracks and no trains, but another source has a network. Give only one."
            raise InputError(Problem(text, document.name))
        return railml_study(document, None), day_feed(feeds, date) if feeds else None
    notes = []
    if network is None and (document.spans or not feeds):
        own = day_feed([railml_schedule(document, modes, document.points)], date)
        # Trains that list only their stops leave it to the map which stations they pass.
        if not document.spans and own.stations["lon"].notna().all() and own.timetable["stop"].all():
            return None, own
        if not feeds:
            return railml_study(document, own), None
        network = railml_network(document, own)
    elif document.spans:
        notes.append(Note("unused tracks", f"The tracks of {document.name} gave way to the other network."))
    known = pd.concat([each.stations.frame() for each in feeds]) if network is None else network.points
    places, missing = locate_points(document, known.drop_duplicates("id"))
    schedule = railml_schedule(document, modes, places)
    return network, day_feed([*feeds, replace(schedule, notes=(*schedule.notes, *notes, *missing))], date)

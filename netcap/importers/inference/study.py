"""From a feed to a study that can be analysed."""

from collections.abc import Sequence

from netcap.importers.corrections import corrected_so_far
from netcap.importers.gtfs import Feed
from netcap.importers.inference.network import infer_network
from netcap.importers.inference.nodes import assume_loops, infer_nodes
from netcap.importers.inference.passages import survey_timetable
from netcap.importers.inference.signalling import infer_signalling
from netcap.importers.inference.tracks import infer_tracks
from netcap.importers.inference.upgrades import fit_to_timetable
from netcap.study.model import Study


def infer_study(feed: Feed, sheets: Sequence[Study] = ()) -> Study:
    """Infer a whole study from a feed. The corrections in `sheets` count as given, and the rest fits them."""
    study = corrected_so_far(infer_network(feed), sheets)
    survey = survey_timetable(study)
    for step in (infer_tracks, infer_nodes, infer_signalling, assume_loops, fit_to_timetable):
        study = step(study, survey)
    return study

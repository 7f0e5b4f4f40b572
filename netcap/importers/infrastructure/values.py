"""Track counts, speeds and kinds of point, in the words that sources give them in."""

import re

import numpy as np
import pandas as pd

from netcap.arrays import Flags, Floats, Objects
from netcap.importers.infrastructure.units import KM_PER_MILE, folded, quantities
from netcap.study.files.cells import numbers

_UNKNOWN = (
    "na nan null none unknown unk nodata notknown notapplicable notavailable other unbekannt keineangabe ka "
    "sonstige inconnu inconnue autre nonrenseigne onbekend sconosciuto altro desconocido desconhecido otro "
    "neznamo nieznana brakdanych okand ukjent ukendt"
)
# These say how a line is worked, which it can be with one track or with two.
_EITHER = "voiebanalisee voiesbanalisees banalisee regimeennavette navette bidirectional reversible"
_NUMBERS = {1.0: "one unique", 2.0: "two", 3.0: "three", 4.0: "four quad"}
# A cell may go on after one of these, as `Voie unique à trafic restreint` does.
_TRACKS = {
    1.0: "single singletrack singleline onetrack eingleisig einspurig einspur voieunique enkelspoor "
    "enkelsporig semplice binariounico semplicebinario binariosemplice unica viaunica viasimples simpla "
    "liniesimpla jednokolejna jednokolajna jednotorowa jednotorowy egyvaganyu enkelspar enkeltspor "
    "yksiraiteinen однопутный однопутная 単線 单线",
    2.0: "double doubletrack doubleline twotrack twotracks zweigleisig zweispurig doppelspur doublevoie "
    "voiedouble dubbelspoor dubbelsporig doppio doppiobinario binariodoppio doble viadoble doblevia viadupla "
    "dubla liniedubla dvoukolejna dvojkolajna dwutorowa dwutorowy ketvaganyu dubbelspar dobbeltspor "
    "kaksiraiteinen двухпутный двухпутная 複線 复线 双线",
    3.0: "triple tripletrack threetracks dreigleisig triplevoie driesporig trojkolejna",
    4.0: "quadruple quadrupletrack fourtracks viergleisig quadruplevoie viersporig quadruplo 複々線",
}
_PHRASES = {folded(word): count for count, listed in _TRACKS.items() for word in listed.split()}
_COUNTS = _PHRASES | {word: count for count, listed in _NUMBERS.items() for word in listed.split()}
_TRACK_NOUN = r"(?i)[\s-]*(?:tracks?|gleisig|gleise?|voies?|binari[oi]?|v[ií]as?|spoor|sporen|tory?|koleje?)$"
_SEVERAL = "multiple multi multipletrack multitrack mehrgleisig voiesmultiples meersporig vicekolejna"
_OR_MORE = r"(?i)\s*(?:\+|(?:and|or) more|(?:und|oder) mehr|a více|(?:et|ou) plus|of meer|o más|o più)$"

# A point is one of these, or a spot on the line.
_KINDS = {
    "node": "node station smallstation railwaystation passengerterminal terminal terminus loop passingloop "
    "crossingloop bahnhof bf bft gare stazione estacion estacao stanice stacja statie gara",
    "junction": "junction jn jct jcn switch crossover abzw abzweig abzweigstelle ust uberleitstelle strueb "
    "bif bifurcation bifurcacion bivio odb odbocka podg aansluiting",
    "halt": "halt stop passengerstop railwayhalt haltepunkt haltestelle hp hst halte fermata apeadero "
    "apeadeiro zastavka przystanek halta",
}
_NO_PASSENGERS = {
    "node": "freightterminal yard shuntingyard marshallingyard rangierbahnhof guterbahnhof betriebsbahnhof "
    "triage",
    "halt": "depot depotorworkshop traintechnicalservices borderpoint domesticborderpoint technicalchange "
    "privatesiding overcrossing grenzpunkt anschlussstelle anst blockstelle",
}
# The types of operational point in ERA's Register of Infrastructure.
_RINF_TYPES = {
    "10": "station",
    "20": "small station",
    "30": "passenger terminal",
    "40": "freight terminal",
    "50": "depot or workshop",
    "60": "train technical services",
    "70": "passenger stop",
    "80": "junction",
    "90": "border point",
    "100": "shunting yard",
    "110": "technical change",
    "120": "switch",
    "130": "private siding",
    "140": "domestic border point",
    "150": "over crossing",
}
_RINF_ADDRESS = r"^.*/op-types/(?:rinf/)?"
_CHOICES = {
    "signalling": {
        "lineside": "conventional fixedblock",
        "cab": "cabsignalling etcsl2 etcs2 etcslevel2 lzb tvm tvm300 tvm430",
        "moving": "movingblock cbtc",
    },
    "line_type": {"high_speed": "highspeed hsl lgv", "suburban": "sbahn", "mixed": "mixedtraffic"},
}


def says_unknown(cells: pd.Series) -> Flags:
    """Flag the cells that are empty, or say in words that the value is not known."""
    return np.asarray(cells.map(folded).isin(["", *_UNKNOWN.split(), *_EITHER.split()]))


def unknown(cells: pd.Series) -> Flags:
    """Flag the cells that give no value where one must be above 0, so that 0 or less stands for none."""
    return np.asarray(says_unknown(cells) | (numbers(cells) <= 0))


def track_counts(cells: pd.Series) -> tuple[Floats, Flags]:
    """The number of tracks, and whether it is only the least that the cell allows."""
    bare = cells.str.replace(_OR_MORE, "", regex=True)
    several = bare.map(folded).isin(_SEVERAL.split()).to_numpy()
    spelled = bare.map({cell: _spelled_count(cell) for cell in bare.unique()}).to_numpy(float)
    counts = numbers(bare.str.replace(_TRACK_NOUN, "", regex=True))
    counts = np.where(several, 2.0, np.where(np.isnan(counts), spelled, counts))
    return counts, several | (bare != cells).to_numpy()


def _spelled_count(cell: str) -> float:
    """The number of tracks that a cell spells out, or NaN. Words may follow, if they name no other."""
    if folded(cell) in _COUNTS:
        return _COUNTS[folded(cell)]
    words = [folded(word) for word in re.split(r"[\s_,;/()-]+", cell) if word]
    for length in (2, 1):
        count = _PHRASES.get("".join(words[:length]))
        rest = words[length:]
        if count and not any(word in _COUNTS or word.isdecimal() for word in rest):
            return count
    return np.nan


def speeds_kmh(cells: pd.Series, factor: float = 1.0) -> Floats:
    """Read speeds such as `120`, `120 km/h` or `75 mph`. `factor` converts the cells that name no unit."""
    speeds = quantities(cells, "km/h", factor)
    converted = cells.str.contains("(?i)mph").to_numpy(bool) | (factor == KM_PER_MILE)
    return np.where(converted, np.round(speeds, 1), speeds)


def point_kinds(cells: pd.Series) -> Objects:
    """`node`, `junction` or `halt`; empty for a word that says none of them."""
    listed = (*_KINDS.items(), *_NO_PASSENGERS.items())
    kinds = {word: kind for kind, words in listed for word in words.split()}
    return np.array([kinds.get(folded(cell), "") for cell in cells], object)


def has_platform(cells: pd.Series) -> Flags:
    """Whether passenger trains may stop at a point of this type, unlike at a yard or a border."""
    return ~cells.map(folded).isin(" ".join(_NO_PASSENGERS.values()).split()).to_numpy(bool)


def from_rinf_codes(cells: pd.Series, is_rinf: bool) -> pd.Series:
    """Spell out RINF's codes for types of point, if the table is RINF's or its numbers look like those."""
    codes = cells.str.replace(_RINF_ADDRESS, "", regex=True).str.removesuffix(".0")
    used = {code for code in codes.unique() if code.isdecimal()}
    alike = used <= _RINF_TYPES.keys() and bool(used & {"70", "80", "120"})
    if is_rinf or alike or cells.str.contains(_RINF_ADDRESS).any():
        return codes.map(_RINF_TYPES).astype("str").fillna(cells)
    return cells


def choices(cells: pd.Series, column: str) -> pd.Series:
    """Turn a source's words for `signalling` or `line_type` into the study's. Unknown words stay."""
    usual = {word: name for name, words in _CHOICES[column].items() for word in (name, *words.split())}
    return cells.map(folded).map(usual).astype("str").fillna(cells)


def named_as_junction(names: pd.Series) -> Flags:
    """Names such as `Abzw Lienewitz` or `Colton Jn`. Places called `Junction` in full are often stations."""
    words = set(_KINDS["junction"].split()) - {"junction", "ust"}
    parts = names.str.casefold().str.split(r"[\s_.()]+", regex=True)
    return np.array([not words.isdisjoint(each) for each in parts], bool)

"""What a column's heading says that it holds."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from dsp.frame import THIRD_OCTAVE_BANDS

_LONGEST_HEADING = 120
# Meters have bands from 0.8 Hz to 40 kHz, beyond ours at both ends.
_NOMINAL_HZ = (0.8, 1, 1.25, 1.6, 2, 2.5, 3.15, 4, 5, 6.3, 8, 10, *THIRD_OCTAVE_BANDS, 25_000, 31_500, 40_000)
_PERIOD = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?(ms|sec|s|min|mn|m|hr|h)\b")
_PERIOD_S = {"ms": 0.001, "sec": 1, "s": 1, "min": 60, "mn": 60, "m": 60, "hr": 3600, "h": 3600}
_UNIT = re.compile(r"db ?([abcz]|lin)?\b")
_SYMBOL = re.compile(
    r"\bl ?p? ?(?P<weighting>lin|[abcz])? ?(?P<detector>[fsi])? ?"
    r"(?P<statistic>eq|max|mx|min|mn|(?:peak|pk)(?: ?max)?|(?:n ?(?=\d\d))?\d\d?(?:\.\d)?(?!\d))"
    r"(?P<after>[abcz]?)(?P<last>[fsi]?)t?\b"
)
_SAMPLED = re.compile(r"\b(?:l ?p?|spl)(?P<weighting>[abcz])?(?P<detector>[fsi])?p?\b")
_PERCENTILE = re.compile(r"l ?[acz]? ?[fs]? ?n? \d\d?\b(?! ?k?hz)")
_DIFFERENCE = re.compile(r"(?i)l[acz]\w* ?[-\u2212] ?l[acz]|\blc-a\b")
_HISTOGRAM_CLASS = re.compile(r"(?i)histogram[ _]\d")
_FREQUENCY = re.compile(r"(?:(?<![\w.])|(?<=eq)|(?<=\bf))(\d+(?:\.\d+)?) ?(k?) ?(hz)?\b")
_PROFILE = re.compile(r"\(([acz]), ?(\w+)\)")
_THIRD = re.compile(r"1[/_]3|\bthirds?|\bterz|\btiers")

_STATISTICS = {
    **dict.fromkeys(("eq", "equivalent"), "eq"),
    **dict.fromkeys(("max", "mx", "maximum", "highest"), "max"),
    **dict.fromkeys(("min", "mn", "minimum", "lowest"), "min"),
    **dict.fromkeys(("peak", "pk", "peakmax", "pkmax"), "peak"),
}
_WEIGHTINGS = {
    **{letter: letter.upper() for letter in "abcz"},
    **dict.fromkeys(("lin", "linear", "flat", "unweighted"), "Z"),
}
_DETECTORS = {"f": "F", "fast": "F", "s": "S", "slow": "S", "i": "I", "impulse": "I"}
_SOUND = re.compile(r"db|decibels?|dezibel|noise|sound|\w*pegel|l[aä]rm|bruit|sonore|ruido|rumore|geluid\w*")
_PLAIN = re.compile(
    r"levels?|values?|readings?|data|pressure|weighted|weighting|continuous|avg|average|mean|niveau|nivel"
    r"|livello|wert|messwert|valeur|in|t|dt|re|20|[uμ]pa|octave|oct|band|th|sr|main|current|instant\w*"
)
_NOT_A_LEVEL = re.compile(
    r"limit\w*|thresh\w*|grenz\w*|seuil|total|overall|cum\w*|running|rolling|mov\w*|sliding|g|time|date|at"
    r"|diff\w*|delta|gain|offset|background|floor|dbfs|dbm|dbv|dbu|snr|rssi|rise|fall|prev|alarm|count|dose"
    r"|sel|l[acz]?e|ldn|lden|cnel|twa|t?lav[gs]?\d?|l[acz]?[fs]?tm?\d?(?:eq)?|l[acz]?r\d+|ln\d?|perc\d|capt"
    r"|std\w*|sd|range|cal\w*|\w*(?:max|min|peak)\w*"
)


@dataclass(frozen=True, slots=True)
class Heading:
    statistic: str = ""  # eq, max, min, peak, a percentage, or empty for a level that is not described
    weighting: str = ""  # A, B, C or Z
    detector: str = ""  # F, S or I
    band_hz: float = 0
    bank: str = ""  # third or octave, where the heading says
    period_s: float = 0
    per_row: bool = False  # NTi's `_dt`, as against the running value since the start
    unknown_words: int = 0
    names_sound: bool = True  # false of `Value`


def words(heading: str) -> str:
    """Lower case, with single spaces for punctuation and a point for a decimal comma."""
    text = unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"(?<=\d)[,_](?=\d(?!\d* ?(?:ms|s|m|min|h)\b))", ".", text)
    return " ".join(re.sub(r"[^\w./]|_|(?<!\d)[./]|[./](?!\d)", " ", text).split())


def nominal_band_hz(frequency_hz: float) -> float:
    """0 if no band has that frequency."""
    return next((band for band in _NOMINAL_HZ if abs(frequency_hz / band - 1) < 0.03), 0)


@lru_cache(maxsize=2048)
def read_heading(heading: str, *, in_spectrum: bool = False) -> Heading | None:
    """None if it is no sound level, or one that is derived from others.

    `LZeq 8` is a band only `in_spectrum`. Elsewhere so small a number is more likely a channel's.
    """
    heading = re.sub(r"(?<=\d)'", " min ", re.sub(r'(?<=\d)"', " s ", heading[:_LONGEST_HEADING]))
    if _DIFFERENCE.search(heading) or _HISTOGRAM_CLASS.search(heading):
        return None
    text, thirds = _THIRD.subn(" ", words(re.sub(r"(?<!\d)1_3(?!\d)", "1/3", heading)))
    bank = "third" if thirds else "octave" if re.search(r"\boct|1/1", text) else ""
    text = re.sub(r"\bd b\b", "db", text.replace("1/1", " ").replace("re 20", "re")).strip()
    period_s = band_hz = 0.0
    if period := _PERIOD.search(text):
        period_s, text = float(period[1]) * _PERIOD_S[period[2]], _without(period)
    if not _PERCENTILE.match(text) and (frequency := _FREQUENCY.search(text)):
        stated = bool(frequency[2] or frequency[3] or bank)
        hz = nominal_band_hz(float(frequency[1]) * (1000 if frequency[2] else 1))
        if hz and (stated or in_spectrum or hz in THIRD_OCTAVE_BANDS):
            band_hz, text = hz, _without(frequency)
        elif stated or frequency[0] == text:
            return None
    weightings = {_WEIGHTINGS[unit] for unit in _UNIT.findall(text) if unit}
    text = _UNIT.sub(" db ", text)
    statistic = detector = ""
    if symbol := _SYMBOL.search(text) or _SAMPLED.search(text):
        parts = symbol.groupdict("")
        word = parts.get("statistic", "").replace(" ", "")
        statistic = _STATISTICS.get(word) or (word and f"{float(word.lstrip('n')):g}")
        weightings |= {_WEIGHTINGS[letter] for letter in (parts["weighting"], parts.get("after")) if letter}
        detector, text = (parts["detector"] or parts.get("last", "")).upper(), _without(symbol)
    if len(weightings) > 1:
        return None
    found = Heading(statistic, "".join(weightings), detector, band_hz, bank, period_s, "dt" in text.split())
    return _with_words(replace(found, names_sound=bool(symbol or band_hz)), text.split())


def with_context(heading: Heading, above: str) -> Heading:
    """Adds what a heading above it says, such as `LZeq` over `63 Hz`, or Svantek's `P1 (A, Fast)`."""
    upper = read_heading(above)
    if profile := _PROFILE.search(above.lower()):
        upper = Heading("", profile[1].upper(), _DETECTORS.get(profile[2], ""))
    elif above.lower() in _WEIGHTINGS:
        upper = Heading(weighting=_WEIGHTINGS[above.lower()])
    if upper is None:
        return heading
    return replace(
        heading,
        statistic=heading.statistic or upper.statistic,
        weighting=heading.weighting or upper.weighting,
        detector=heading.detector or upper.detector,
        bank=heading.bank or upper.bank,
        per_row=heading.per_row or upper.per_row,
    )


def _with_words(heading: Heading, rest: list[str]) -> Heading | None:
    """Adds what the words around the symbol say. The symbol wins: the C of `LAeq site C` is no weighting."""
    plain = False
    for word in rest:
        if word in _WEIGHTINGS:
            heading = replace(heading, weighting=heading.weighting or _WEIGHTINGS[word])
        elif word in _DETECTORS:
            heading = replace(heading, detector=heading.detector or _DETECTORS[word])
        elif word in _STATISTICS and not heading.statistic:
            heading, plain = replace(heading, statistic=_STATISTICS[word]), True
        elif _SOUND.fullmatch(word):
            heading = replace(heading, names_sound=True)
        elif _PLAIN.fullmatch(word):
            plain = plain or len(word) > 2
        elif _NOT_A_LEVEL.fullmatch(word):
            return None
        else:
            heading = replace(heading, unknown_words=heading.unknown_words + 1)
    return heading if heading.names_sound or (plain and not heading.unknown_words) else None


def _without(match: re.Match[str]) -> str:
    return f"{match.string[: match.start()]} {match.string[match.end() :]}".strip()

"""What a column's heading says that it holds."""

import re
import unicodedata
from dataclasses import dataclass

from dsp.frame import THIRD_OCTAVE_BANDS

_LONGEST_HEADING = 120
_PERIOD = re.compile(r"(?<![\d.])(\d+(?:\.\d+)?) ?(ms|sec|s|min|mn|m|hr|h)\b")
_PERIOD_S = {"ms": 0.001, "sec": 1, "s": 1, "min": 60, "mn": 60, "m": 60, "hr": 3600, "h": 3600}
_UNIT = re.compile(r"db ?([abcz]|lin)?\b")
_SYMBOL = re.compile(
    r"\bl ?p? ?(lin|[abcz])? ?([fsi])? ?"
    r"(eq|max|mx|min|mn|(?:peak|pk)(?: ?max)?|n? ?\d\d?(?:\.\d)?(?!\d))([abcz]?)([fsi]?)t?\b"
)
_SAMPLED = re.compile(r"\b(?:l ?p?|spl)([abcz])?([fsi])?p?\b")
_FREQUENCY = re.compile(r"(?:(?<![\w.])|(?<=eq)|(?<=\bf))(\d+(?:\.\d+)?) ?(k?) ?(hz)?\b")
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
    r"|livello|wert|messwert|valeur|in|t|dt|re|20|[uμ]pa|octave|oct|band|1/1"
)
_NOT_A_LEVEL = re.compile(
    r"limit\w*|thresh\w*|grenz\w*|seuil|total|overall|cum\w*|running|rolling|moving|sliding|g|time|date|at"
    r"|diff\w*|delta|gain|offset|background|floor|dbfs|dbm|dbv|dbu|snr|rssi|rise|fall|prev|alarm|count|dose"
    r"|sel|l[acz]?e|ldn|lden|cnel|twa|lavg|l[acz][fs]?tm?\d?(?:eq)?|std\w*|sd|range|cal\w*|\w*(?:max|min|peak)\w*"
)


@dataclass(frozen=True, slots=True)
class Heading:
    statistic: str  # eq, max, min, peak, a percentage, or empty for a level that is not described
    weighting: str  # A, B, C, Z or empty
    detector: str  # F, S, I or empty
    band_hz: float = 0
    bank: str = ""  # third or octave, where the heading says
    period_s: float = 0
    per_row: bool = False  # NTi's `_dt`, as against the running value since the start
    unknown_words: int = 0
    names_sound: bool = True  # false of `Value`


def words(heading: str) -> str:
    """Lower case, with single spaces for punctuation and a point for a decimal comma."""
    text = unicodedata.normalize("NFKC", heading[:_LONGEST_HEADING])
    text = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(r"(?<=\d)[,_](?=\d(?!\d* ?(?:ms|s|m|min|h)\b))", ".", text)
    return " ".join(re.sub(r"[^\w./]|_|(?<!\d)[./]|[./](?!\d)", " ", text).split())


def read_heading(heading: str) -> Heading | None:
    """None if it is no sound level, or one that is derived from others."""
    if re.search(r"(?i)l[acz]\w* ?[-\u2212] ?l[acz]", heading[:_LONGEST_HEADING]):
        return None
    text, thirds = _THIRD.subn(" ", words(re.sub(r"(?<!\d)1_3(?!\d)", "1/3", heading)))
    bank = "third" if thirds else "octave" if re.search(r"\boct|1/1", text) else ""
    period_s = band_hz = 0.0
    if period := _PERIOD.search(text):
        period_s, text = float(period[1]) * _PERIOD_S[period[2]], _without(period)
    text = text.replace("re 20 ", "re ")
    if (frequency := _FREQUENCY.search(text)) and not re.match(
        r"l ?[acz]? ?[fs]? ?n? \d\d?\b(?! ?k?hz)", text
    ):
        hz = float(frequency[1]) * (1000 if frequency[2] else 1)
        band_hz = next((band for band in THIRD_OCTAVE_BANDS if abs(hz / band - 1) < 0.03), 0)
        if band_hz:
            text = _without(frequency)
        elif frequency[2] or frequency[3] or frequency[0] == text:
            return None
    text = _UNIT.sub(lambda unit: f" db {unit[1] or ''} ", text)
    statistic, described = "", bool(band_hz)
    if symbol := _SYMBOL.search(text):
        word = symbol[3].replace(" ", "")
        statistic = _STATISTICS.get(word) or f"{float(word.lstrip('n')):g}"
        text = " ".join([_without(symbol), *filter(None, symbol.group(1, 2, 4, 5))])
    elif symbol := _SAMPLED.search(text):
        text = " ".join([_without(symbol), *filter(None, symbol.groups())])

    weighting = detector = ""
    unknown, plain, sound = 0, False, bool(symbol) or described
    for word in text.split():
        if word in _WEIGHTINGS:
            weighting = (
                _WEIGHTINGS[word] if weighting in ("", "A") and not (weighting and unknown) else weighting
            )
        elif word in _DETECTORS:
            detector = _DETECTORS[word]
        elif word in _STATISTICS and not statistic:
            statistic, plain = _STATISTICS[word], True
        elif _SOUND.fullmatch(word):
            sound = True
        elif _PLAIN.fullmatch(word):
            plain = plain or len(word) > 2
        elif _NOT_A_LEVEL.fullmatch(word):
            return None
        else:
            unknown += 1
    if not sound and (unknown or not plain):
        return None
    per_row = "dt" in text.split()
    return Heading(statistic, weighting, detector, band_hz, bank, period_s, per_row, unknown, sound)


def _without(match: re.Match[str]) -> str:
    return f"{match.string[: match.start()]} {match.string[match.end() :]}".strip()

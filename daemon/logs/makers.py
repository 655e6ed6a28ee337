"""What is peculiar to a maker's files, and cannot be seen in their rows."""

import re
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Maker:
    signature: str = ""  # a pattern in the title or the headings
    stamps_at_end: bool = False
    marks_row_levels: bool = False  # `LAeq_dt` is the row's, and plain `LAeq` a total since the start
    wind_unit: str = ""
    rain_kind: str = ""
    dated_by_title: bool = False  # its rows have only a time of day


_MAKERS = {
    "NTi XL2 log": Maker(r"^# \w+ LOG Results|\bL\w+_dt\b", stamps_at_end=True, marks_row_levels=True),
    "Svantek SvanPC++ logger table": Maker(
        r"Logger results|^No\.\tDate & time\t[\s\S]*\(TH\)|\(TH\)[\s\S]*^No\.\tDate & time\t",
        stamps_at_end=True,
    ),
    "Brüel & Kjær 2250": Maker(r"^Project Name\tStart Time\t", wind_unit="m/s", rain_kind="total"),
    "01dB": Maker(r"^(?:FUSION|DUO|CUBE)\W+\d", wind_unit="m/s", dated_by_title=True),
}

# What meters write for "no value". 532.48 is Svantek's, 0xD000 in hundredths.
FILLERS = re.compile(r"9{3,}(?:\.9*0*)?|(?:255|32767|65535)\.0|532\.48|1\.797\d*e\+308")
# NTi repeats the layout of a row under this line, with the totals of the whole log.
TOTALS_FOLLOW = re.compile(r"over\s(?:the\s)?whole\slog\speriod", re.IGNORECASE)
# Of a Larson Davis workbook's sheets with levels, the one with the shortest rows.
MAIN_SHEET = re.compile(r"time history", re.IGNORECASE)


def maker_of(top: str) -> Maker:
    """`top` is a file's title and then its rows of headings, with tabs between their cells."""
    top = top.replace("\xa0", " ")
    found = (each for each in _MAKERS.values() if re.search(each.signature, top, re.MULTILINE | re.I))
    return next(found, Maker())

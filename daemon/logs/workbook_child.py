"""Writes a workbook's sheets as text: `python workbook_child.py BOOK FOLDER MEMORY_BYTES [SHEET...]`.

The library holds a whole sheet in memory, out to its furthest cell, and aborts if it cannot. So it runs in a
process of its own, under a limit. Sheet N goes to the file N, and the names of all are printed as JSON.
"""

import json
import resource
import sys
from datetime import timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return " ".join(str(cell).split())


def _write_sheets(book: Path, folder: Path, wanted: list[str]) -> list[str]:
    with book.open("rb") as file:  # so that the content decides the format, and not the file's name
        workbook = CalamineWorkbook.from_filelike(file)
    for number, name in enumerate(workbook.sheet_names, 1):
        if wanted and not {name.strip().casefold(), f"#{number}", str(number)} & {*wanted}:
            continue
        sheet = workbook.get_sheet_by_name(name)
        with (folder / str(number)).open("w", encoding="utf-8") as out:
            for row in sheet.iter_rows() if sheet.start else ():
                out.write("\t".join(map(_text, row)).rstrip("\t") + "\n")
    return workbook.sheet_names


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[3]),) * 2)
    print(json.dumps(_write_sheets(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[4:])))

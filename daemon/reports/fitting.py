"""How far the first page's text must shrink to be printed on one sheet. A report has no script to ask."""

import math
import re
from html import unescape

# In points, for the smaller of Letter and A4 each way, and for the widest font that is likely to stand in.
_HEIGHT, _CHART_HEIGHT, _FIGURES_HEIGHT = 690, 118, 50
# By tag: the characters in a line, a line's height, and the space around.
_BLOCKS = {"h1": (38, 22, 0), "h3": (90, 14, 10), "p": (80, 14, 7), "li": (88, 12.6, 3)}


def fitting_zoom(page: str) -> float:
    blocks = [
        (len(" ".join(unescape(re.sub("<[^>]*>", "", inner)).split())), *_BLOCKS[tag])
        for tag, inner in re.findall(r"<(h1|h3|p|li)\b[^>]*>(.*?)</\1>", page, re.S)
    ]

    def height(zoom: float) -> float:
        text = sum(math.ceil(length * zoom / width) * line + around for length, width, line, around in blocks)
        return _CHART_HEIGHT + zoom * (_FIGURES_HEIGHT + text)

    return next((percent / 100 for percent in range(100, 50, -2) if height(percent / 100) <= _HEIGHT), 0.5)

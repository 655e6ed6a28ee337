"""The page that credits those whose recordings the model learnt from."""

import textwrap
from collections import defaultdict
from pathlib import Path

from training.clips import Clip

CREDITS = Path(__file__).parents[1] / "docs" / "credits.md"

_INTRODUCTION = """# Credits

The [model that labels events](events.md#labels) learnt from these people's recordings, which were cut,
resampled, filtered and mixed with other sounds. None of the recordings is part of noisepost. They are listed
by the GitHub repository that collected them, and by the licence that it states. K. Piczak labelled the clips
of ESC-10 (CC BY 3.0). The others are model-labelled from their file names, and nobody has listened to them.

Many scenes stand on a part of `city.ogg` by gezortenplotz (CC BY), from rafaelmardojai/blanket.
`python -m training` writes this page.
"""


def credits_for(clips: list[Clip]) -> str:
    authors: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for clip in clips:
        if clip.free:
            authors[clip.collection][clip.licence.partition(" (")[0]].add(clip.author)
    page = _INTRODUCTION
    for collection, by_licence in sorted(authors.items()):
        page += f"\n## {collection}\n\n"
        for licence, names in sorted(by_licence.items()):
            listed = ", ".join(
                f"`{name}`" for name in sorted(names, key=lambda name: (name.casefold(), name))
            )
            page += textwrap.fill(
                f"- **{licence}:** {listed}", 120, subsequent_indent="  ", break_on_hyphens=False
            )
            page += "\n"
    return page

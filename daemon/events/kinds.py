"""The words for what made a sound."""

from daemon.common.errors import suggestion

AUTOMATIC_SOURCES = ("coupling", "retarder", "horn", "passby", "other")
# Only a person can tell these apart.
SOURCES = (*AUTOMATIC_SOURCES, "locomotive", "rail-cars", "blast")
# What a sound is like, whoever made it.
KINDS = (
    "impact", "squeal", "train", "road-vehicle", "horn", "alarm", "voice", "animal", "weather", "aircraft",
    "machine",
)  # fmt: skip
STEADY_SOURCES = ("switcher", "load-cell")
ROAD_VEHICLES = ("passby", "road-vehicle", "truck")
# These can be said of a whole span of time, and not only of the events in it.
LASTING = (
    *STEADY_SOURCES, "other", "road-vehicle", "alarm", "voice", "animal", "weather", "aircraft", "machine",
    "construction", "lawn-care", "farming",
)  # fmt: skip

# Every label that a person may give, with the `source` and the kind that it stands for.
# A person who says `impact` or `squeal` says that it was not the yard's.
_LABELS: dict[str, tuple[str, str | None]] = {
    "coupling": ("coupling", "impact"),
    "retarder": ("retarder", "squeal"),
    "horn": ("horn", "horn"),
    "passby": ("passby", None),
    "other": ("other", None),
    "locomotive": ("locomotive", "train"),
    "rail-cars": ("rail-cars", "train"),
    "blast": ("blast", "impact"),
    "train": ("passby", "train"),
    "road-vehicle": ("passby", "road-vehicle"),
    "truck": ("passby", "road-vehicle"),
    **{kind: ("other", kind) for kind in KINDS if kind not in ("horn", "train", "road-vehicle")},
    **dict.fromkeys((*STEADY_SOURCES, "lawn-care", "farming"), ("other", "machine")),
    "construction": ("other", None),
}
LABELS = tuple(_LABELS)

_EVERYDAY_WORDS = {
    "animal": "dog bark bird insect cat",
    "voice": "speech people shout",
    "weather": "wind rain thunder",
    "aircraft": "plane airplane jet helicopter",
    "alarm": "siren emergency",
    "horn": "bell whistle",
    "impact": "hammer door firework",
    "road-vehicle": "car bus motorcycle traffic",
    "machine": "saw fan",
    "passby": "pass-by",
    "farming": "forestry",
}
_SPELLINGS = {word: label for label, words in _EVERYDAY_WORDS.items() for word in words.split()}


def parse_label(typed: object) -> str:
    """A label, from any letter case, a plural, or an everyday word such as `dog`."""
    word = "-".join(str(typed).casefold().replace("_", " ").split())
    for spelling in (word, word.removesuffix("s"), f"{word}s"):
        if (label := _SPELLINGS.get(spelling, spelling)) in _LABELS:
            return label
    raise ValueError(f"'{typed}' is not a source or a kind of sound; {suggestion(word, LABELS)}")


def source_of(label: str) -> str:
    return _LABELS[label][0]


def kind_of(label: str) -> str | None:
    """None for a label that says too little, such as `other`."""
    return _LABELS[label][1]

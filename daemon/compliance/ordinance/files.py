"""From a document to a checked ordinance."""

from functools import cache

from daemon.common.errors import suggestion
from daemon.compliance.ordinance.definition import Ordinance
from daemon.compliance.shipped import ordinance_document, ordinance_names
from daemon.yaml_files.document import Document
from daemon.yaml_files.section import validate


@cache
def shipped_ordinance(use: str) -> Ordinance:
    return ordinance_from(ordinance_document(use))


def ordinance_from(document: Document) -> Ordinance:
    ordinance = validate(Ordinance, document.data, document)
    if ordinance is not None:
        for place, cause in ordinance.mistakes():
            document.note(place, cause)
        octaves = ordinance.tones and ordinance.tones.octave_limits
        if octaves and octaves not in ordinance_names():
            document.note(("tones", "octave_limits"), f"not known; {suggestion(octaves, ordinance_names())}")
    document.raise_mistakes()
    assert ordinance is not None
    return ordinance

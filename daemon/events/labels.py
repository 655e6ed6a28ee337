"""Names a sound from its features. Each test asks for positive signs, so doubt gives `other`."""

from daemon.common.decibels import level
from daemon.events.features import Features

_ABRUPT_DB = 8.5  # a car at 3 m stays under this


def label(sound: Features, sharp: bool) -> str:
    if sharp and _is_impact(sound):
        return "coupling"
    if _is_passing(sound) and sound.toneless_s >= max(4, sound.duration_s / 2):
        return "passby"  # though a horn or a squeal may be the loudest part of it
    if _is_bell(sound):
        return "horn"
    if _is_squeal(sound):
        return "retarder"
    if _is_horn(sound):
        return "horn"
    if _is_passing(sound) and sound.tonal_share < 0.4:
        return "passby"
    return "other"


def may_be_a_crest(sound: Features) -> bool:
    """Whether a sharp sound could be just the top of a slow one, such as a close, fast vehicle."""
    return sound.tonal_share < 0.3 and (sound.jump_db < _ABRUPT_DB or sound.attack_s > 0.25)


def _is_impact(sound: Features) -> bool:
    """Sudden, brief but more than a click, and broader than a voice."""
    sudden = sound.jump_db >= _ABRUPT_DB and sound.attack_s < 0.45
    dying = sound.attack_s < 0.15 and sound.release_s >= 0.4 * sound.duration_s
    brief = sound.equivalent_s <= (0.6 if dying else 0.35)
    click = sound.peak_over_exposure_db > 32
    bell = sound.tonal_share >= 0.7 and (sound.duration_s >= 1.3 or sound.tone_count >= 7)
    chirp = sound.high_share >= 0.95 and sound.band_share >= 0.7
    return sudden and brief and _is_broad(sound) and not (click or bell or chirp or _is_toot(sound))


def _is_broad(sound: Features) -> bool:
    """Ringing may hold most of a blow's energy, but its noise still shows below the tones or between them."""
    toneless = sound.tonal_share < 0.15
    if sound.voice_share < 0.7 or sound.high_share >= 0.48:
        bright = sound.high_share >= 0.8  # an engine may mask its lower bands
        spread = sound.band_count >= 12 and sound.duration_s <= 0.8 and (toneless or sound.tone_count <= 6)
        flat = toneless and sound.band_share <= 0.42 and sound.band_count >= (8 if bright else 11)
        hiss = sound.high_share >= 0.9 and sound.low_excess_db < 6  # as of a flange that touches the rail
        filled = sound.gap_db >= (-28 if sound.band_count >= 11 else -25)
        return (spread and not hiss) or flat or filled or sound.bottom_db >= -25
    # It is pitched like a bark, so it must show more: also the tall peaks of noise, which a voice lacks.
    crest_db = sound.peak_over_exposure_db + level(sound.equivalent_s)
    flat = toneless and sound.band_count >= 11 and sound.band_share <= 0.46
    peaky = crest_db >= 10 or (sound.bottom_db >= -20 and sound.dying_share >= 0.5)
    return peaky and (flat or sound.bottom_db >= -25 or sound.gap_db >= -21)


def _is_toot(sound: Features) -> bool:
    even = sound.equivalent_s >= 0.7 * sound.duration_s and sound.peak_over_exposure_db < 23
    return even and sound.tonal_share >= 0.2 and sound.tone_count >= 7


def _is_struck(sound: Features) -> bool:
    """Loudest at once, and then dying away."""
    return sound.attack_s < 0.15 and sound.release_s >= 0.5 * sound.duration_s and sound.dying_share >= 0.5


def _is_bell(sound: Features) -> bool:
    """Tones that are struck once, or again and again."""
    once = _is_struck(sound) and sound.duration_s >= 0.5 and sound.tonal_share >= 0.75
    rich = sound.tone_count >= 6 and sound.band_share < 0.5 and sound.high_share < 0.9
    again = sound.duration_s >= 1.3 and sound.tonal_share >= 0.65 and (sound.dying_share >= 0.35 or rich)
    return once or again


def _is_squeal(sound: Features) -> bool:
    few_tones = sound.tone_count <= 4 or sound.high_share >= 0.9  # a waver splits a tone into many
    narrow = sound.band_share >= 0.7 or sound.band_count <= 4 or (sound.tonal_share >= 0.5 and few_tones)
    return narrow and sound.high_share >= 0.7 and sound.duration_s >= 0.22 and not _is_struck(sound)


def _is_horn(sound: Features) -> bool:
    """A held note or chord. Only the strongest tones are listed, so a rich chord shows a small share."""
    held = sound.equivalent_s >= max(0.25, 0.45 * sound.duration_s) or sound.equivalent_s >= 1
    chord = sound.tonal_share >= 0.2 and sound.tone_count >= 5 and sound.attack_s <= 3
    tonal = sound.tonal_share >= 0.65 or chord
    return held and tonal and (sound.high_share < 0.7 or sound.tone_hz < 2000)


def _is_passing(sound: Features) -> bool:
    """Comes and goes gradually, and is not the rumble of wind on the microphone."""
    return sound.duration_s >= 0.95 and sound.attack_s > 0.25 and sound.low_excess_db < 25

"""Turns a stretch of raised level into an event with its levels, ready to be labelled."""

import math
from dataclasses import fields

import numpy as np

from daemon.common.decibels import energy, level
from daemon.events.background import NEAR_DB
from daemon.events.event import Event
from daemon.events.features import Features, features_of
from daemon.events.fingerprint import fingerprint_of
from daemon.events.own_peak import own_peak_db
from daemon.events.spectrum import band_energies, has_chord
from daemon.events.stretch import BECAME_BACKGROUND, MASKED, TENTH_S, Stretch, Tenth
from daemon.measuring.record import Record
from dsp.frame import Floats

_ABRUPT_DB = 8.5  # a car at 3 m stays under this


def describe(stretch: Stretch) -> Event | None:
    """None if it is no sound of its own."""
    own = stretch.own_tenths()
    if not own:
        return None
    sound = features_of(stretch)
    is_thump = stretch.thump_s is not None
    if stretch.sharp and not is_thump and _may_be_a_crest(sound):
        return None  # the search for slow sounds measures it from where its whole rise began
    loudest = max(own, key=lambda tenth: tenth.laf_max_db)
    impulsive = (stretch.thump_s or sound.duration_s) < 1 and not stretch.flags
    if not impulsive and not is_thump and abs(loudest.laf_max_db - stretch.background_db) < NEAR_DB:
        return None  # the background came back after a dropout
    lowest_after_db = min(tenth.laf_db for tenth in own[own.index(loudest) :])
    records = list(stretch.own_records().values())
    flags = stretch.flags.union(*(tenth.record.flags for tenth in own))
    loud = (record for record in records if record.levels_db["LAFmax"] >= loudest.laf_max_db - 6)
    if _is_masked(own, loudest):
        flags |= {MASKED}
    return Event(
        start=stretch.tenths[0].start,
        end=stretch.tenths[-1].end,
        max_at=(loudest.start + loudest.end) / 2,
        levels_db=_levels_db(own, loudest, records),
        background_db=round(stretch.background_db, 2),
        rise_db=round(loudest.laf_max_db - stretch.foot.laf_db, 2),
        fall_db=round(loudest.laf_max_db - lowest_after_db, 2),
        source="other",
        impulsive=impulsive,
        third_octave_db=_third_octave_db(own, records, stretch.before),
        features={field.name: round(getattr(sound, field.name), 2) for field in fields(sound)},
        flags=flags,
        course_db=stretch.course_db(),
        own_peak_db=own_peak_db(stretch, sound.low_excess_db) if impulsive else None,
        fingerprint=fingerprint_of(stretch, sound),
        keeps_source=is_thump or BECAME_BACKGROUND in flags,
        has_chord=any(map(has_chord, loud)),
    )


def _may_be_a_crest(sound: Features) -> bool:
    """Whether a sharp sound could be just the top of a slow one, such as a close, fast vehicle."""
    blow = sound.jump_db >= _ABRUPT_DB and sound.attack_s < (0.45 if sound.equivalent_s <= 0.35 else 0.25)
    squeal = sound.high_share >= 0.7 and (sound.band_share >= 0.7 or sound.band_count <= 4)
    tones = sound.tonal_share >= (0.2 if sound.tone_count >= 5 else 0.3)
    return not (blow or squeal or tones)


def _is_masked(own: list[Tenth], loudest: Tenth) -> bool:
    """Whether another event took tenths so near the maximum that the real one may lie under it."""
    at = own.index(loudest)
    near = own[max(0, at - 5) : at + 6]
    return round((near[-1].start - near[0].start) / TENTH_S) >= len(near)


def _levels_db(own: list[Tenth], loudest: Tenth, records: list[Record]) -> dict[str, float]:
    exposure = math.fsum(energy(tenth.laeq_db) for tenth in own) * TENTH_S
    levels_db = {
        "LAFmax": loudest.laf_max_db,
        # SLOW may still be falling from an earlier sound, but this one cannot lift it above its FAST maximum.
        "LASmax": min(max(tenth.las_max_db for tenth in own), loudest.laf_max_db),
        "LAE": level(exposure),
        "LAeq": level(exposure / (len(own) * TENTH_S)),
        "LCpeak": max(tenth.lc_peak_db for tenth in own),
        "LZpeak": max(tenth.lz_peak_db for tenth in own),
        "LCSmax": max(record.levels_db["LCSmax"] for record in records),
    }
    return {name: round(level_db, 2) for name, level_db in levels_db.items()}


def _third_octave_db(own: list[Tenth], records: list[Record], before: Record) -> Floats | None:
    """The event's Leq. Bands come by whole seconds, so the background is taken out of the time to spare."""
    bands_db = [record.third_octave_db for record in records if record.third_octave_db is not None]
    if not bands_db:
        return None
    total_s = sum(record.duration_s for record in records)
    starts = {record.start for record in records}
    filled = min(1.0, sum(tenth.record.start in starts for tenth in own) * TENTH_S / total_s)
    heard = np.mean(10 ** (np.array(bands_db) / 10), axis=0)
    spare = np.minimum(band_energies(before), heard) * (1 - filled)
    leq_db: Floats = 10 * np.log10((heard - spare) / filled)
    return leq_db.round(2)

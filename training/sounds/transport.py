"""The yard, the line, the road and the sky."""

import numpy as np
from numpy.random import Generator as Random
from scipy import signal

from dsp.frame import Floats
from training.sounds.parts import (
    RATE,
    between,
    colour,
    fade,
    filtered,
    gain,
    harmonics,
    lasting,
    mixed,
    noise,
    passing,
    repeated,
    resonances,
    sine,
    sometimes,
    struck,
    times,
    unit,
    wander,
)  # fmt: skip


def blow(random: Random) -> Floats:
    """Noise that dies away, the high part first, with or without ringing and a thump."""
    decay_s = between(random, 0.01, 0.4)
    t = times(7 * decay_s + 0.05)
    slope_db, ripple_db = random.uniform(-5, 2), sometimes(random, 0.6, 1, 6)
    low_hz, high_hz = between(random, 20, 400), between(random, 400, 16000)
    sound = noise(random, t, low_hz, high_hz, slope_db, ripple_db) * np.exp(-t / decay_s)
    crack = noise(random, t, between(random, 200, 2500), 9000, 0, ripple_db)
    sound += sometimes(random, 0.5, 0.3, 3) * crack * np.exp(-t / (decay_s * between(random, 0.08, 0.6)))
    if ringing := sometimes(random, 0.55, 0.2, 3):
        count, top_hz = random.integers(2, 25), between(random, 1500, 7000)
        for _ in range(count):
            mode = np.sin(2 * np.pi * between(random, 130, top_hz) * t)
            dying = np.exp(-t / min(decay_s * between(random, 0.4, 2), 0.4))
            sound += ringing * between(random, 0.5, 2.5) / count**0.5 * mode * dying
    thump = np.sin(2 * np.pi * between(random, 30, 130) * t) * np.exp(-t / decay_s)
    return (sound + sometimes(random, 0.4, 0.5, 4) * thump) * fade(t, between(random, 0.0002, 0.012), 0.03)


def impact(random: Random) -> Floats:
    """A blow, and perhaps its rebounds, or slack running in."""
    first = blow(random)
    parts, at_s, gap_s = [(0.0, first)], 0.0, between(random, 0.04, 0.3)
    for _ in range(random.choice([0, 0, 0, 0, 1, 1, 2, 4, 7])):
        at_s += gap_s * between(random, 0.7, 1.4)
        parts.append((at_s, between(random, 0.15, 1.3) * (first if random.random() < 0.5 else blow(random))))
    return mixed(parts)


def crash(random: Random) -> Floats:
    """Loose metal: perhaps a latch first, then a heavy blow, and a clatter that lasts a moment."""
    clatter_s, decay_s = between(random, 0.08, 0.6), between(random, 0.03, 0.2)
    t = times(clatter_s + 6 * decay_s)
    at_s = np.append(0, random.uniform(0, clatter_s, random.integers(4, 40)))
    rattle = struck(random, t, at_s, between(random, 0.01, 0.05), 4) + between(random, 0.2, 2)
    metal = noise(random, t, between(random, 40, 500), between(random, 2000, 16000), random.uniform(-4, 1), 4)
    dying = np.exp(-np.maximum(t - clatter_s, 0) / decay_s - random.uniform(0, 1.2) * t / clatter_s)
    clatter = metal * rattle * dying * fade(t, between(random, 0.002, 0.04), 0.02)
    later_s = sometimes(random, 0.5, 0.03, 0.3)
    latch, heavy = (each / np.abs(each).max() for each in (blow(random), blow(random)))
    clatter *= between(random, 0.4, 1.5) / np.abs(clatter).max()
    return mixed([(0, between(random, 0.05, 0.5) * latch), (later_s, heavy), (later_s, clatter)])


def clank(random: Random) -> Floats:
    """Knuckles, pins and chains: a few quick, bright knocks on the same steel, over the thud of the mass."""
    t = times(between(random, 0.5, 1.2))
    at_s = np.cumsum(np.append(0, random.uniform(0.015, 0.09, random.integers(1, 7))))
    knocks = struck(random, t, at_s, between(random, 0.008, 0.05), 4)
    jingle = np.exp(-np.abs(t - at_s[-1]) / between(random, 0.03, 0.12)) * fade(t, at_s[-1], 0.1)
    lowest_hz, width_hz = between(random, 300, 3500), between(random, 8, 120)
    modes = [(random.uniform(lowest_hz, 7800), width_hz, between(random, 0.2, 1)) for _ in range(30)]
    rubbed = (knocks + sometimes(random, 0.7, 0.3, 2) * jingle) * random.standard_normal(t.size)
    steel = unit(filtered(np.pad(rubbed, (400, 0)), resonances(modes))[400:]) + between(
        random, 0.1, 1
    ) * unit(rubbed)
    thud = noise(random, t, 30, between(random, 120, 600), -3) * (knocks + jingle)
    return (steel + sometimes(random, 0.8, 0.2, 3) * unit(thud)) * fade(t, 0.001, 0.1)


def thump(random: Random) -> Floats:
    """A distant blast or a forge: so low that it hardly moves the A-weighted level."""
    decay_s = between(random, 0.04, 0.4)
    t = times(7 * decay_s)
    pitch_hz = between(random, 12, 70)
    low = np.sin(2 * np.pi * pitch_hz * t) if random.random() < 0.5 else noise(random, t, 8, pitch_hz, -6)
    return low * np.exp(-t / decay_s) * fade(t, between(random, 0.01, 0.08), 0.1)


def _wheel_mode(random: Random, t: Floats, pitch_hz: float) -> Floats:
    bend = sometimes(random, 0.6, 0.0003, 0.008) * wander(random, t, between(random, 2, 200))
    bend += sometimes(random, 0.3, 0.001, 0.035) * np.sin(2 * np.pi * random.uniform(3, 9) * t)
    bend += sometimes(random, 0.25, 0.01, 0.12) * random.choice([-1, 1]) * t / t[-1]
    second = sometimes(random, 0.65, 0.05, 1)
    tone = sum(second ** (order - 1) * sine(order * pitch_hz * (1 + bend)) for order in (1, 2, 3)) + 0 * t
    if random.random() < 0.2:  # it is rubbed, but does not lock into a pure note
        tone *= 0.5 + noise(random, t, 4, between(random, 15, 120))
    return tone * gain(sometimes(random, 0.65, 1, 9) * wander(random, t, between(random, 0.7, 12)))


def _wheel(random: Random, t: Floats) -> Floats:
    """One or more modes of a wheel, which come and go over its grinding."""
    pitches_hz = [random.uniform(1900, 6500)]
    pitches_hz += [between(random, 1000, 7000) for _ in range(random.choice([0, 0, 0, 1, 2, 4]))]
    weaker = random.uniform(0.4, 0.9)
    sound = unit(sum(weaker**at * _wheel_mode(random, t, hz) for at, hz in enumerate(pitches_hz)) + 0 * t)
    width_hz = between(random, 15, 200)
    grinding = filtered(random.standard_normal(t.size), resonances([(hz, width_hz, 1) for hz in pitches_hz]))
    return sound + sometimes(random, 0.35, 0.1, 1.5) * unit(grinding) * gain(3 * wander(random, t, 8))


def squeal(random: Random) -> Floats:
    t = times(between(random, 0.5, 8))
    rolling = noise(random, t, 40, 8000, random.uniform(-5, 0), 3)
    in_s = between(random, 0.003, t[-1] / 2) if random.random() < 0.7 else t[-1] * random.uniform(0.2, 0.5)
    shape = fade(t, in_s, in_s if random.random() < 0.5 else between(random, 0.01, t[-1] / 2))
    return (_wheel(random, t) + sometimes(random, 0.5, 0.03, 1.3) * rolling) * shape


def singing(random: Random) -> Floats:
    """One mode of one wheel, heard close by. Its pitch and level sway as the wheel turns."""
    t = times(between(random, 0.4, 7))
    sway = sometimes(random, 0.7, 0.004, 0.04) * np.sin(2 * np.pi * random.uniform(3, 9) * t)
    slide = sometimes(random, 0.5, 0.02, 0.12) * random.choice([-1, 1]) * t / t[-1]
    pitch_hz, second = random.uniform(1900, 6300) * (1 + sway + slide), sometimes(random, 0.6, 0.1, 0.8)
    tone = sum(second ** (order - 1) * sine(order * pitch_hz) for order in (1, 2, 3)) + 0 * t
    tone *= 1 + sometimes(random, 0.4, 0.1, 0.5) * np.sin(2 * np.pi * between(random, 1.5, 10) * t)
    edge_s = between(random, 0.002, t[-1] / 2) if random.random() < 0.6 else t[-1] * random.uniform(0.2, 0.5)
    return (tone + sometimes(random, 0.3, 0.03, 0.3) * noise(random, t, 40, 8000, -3)) * fade(
        t, edge_s, edge_s
    )


def curve(random: Random) -> Floats:
    """Wheel after wheel takes up one of the same few modes, and drops it."""
    modes_hz = [between(random, 1300, 7200) for _ in range(random.integers(1, 6))]
    parts, at_s = [], 0.0
    for _ in range(random.integers(1, 7)):
        t = times(between(random, 0.25, 3))
        shape = fade(t, between(random, 0.03, 1), between(random, 0.03, 1))
        mode = unit(_wheel_mode(random, t, random.choice(modes_hz) * random.normal(1, 0.01)))
        parts.append((at_s, mode * shape * gain(random.normal(0, 5))))
        at_s += t[-1] * between(random, 0.15, 1.2)
    sound = mixed(parts)
    t = times(sound.size / RATE)
    rolling = noise(random, t, 40, 8000, random.uniform(-4, 1), 3) * fade(t, 0.3, 0.3)
    return unit(sound) + sometimes(random, 0.7, 0.03, 1) * rolling


def brake(random: Random) -> Floats:
    """Shoes or discs that sing, fitfully or steadily, over their own rubbing."""
    t = times(between(random, 0.6, 10))
    pitch_hz, sound = between(random, 1300, 6500), np.zeros(t.size)
    for _ in range(random.choice([1, 2, 3, 5, 8])):
        near = random.random() < 0.4
        mode_hz = pitch_hz * random.normal(1, 0.05) if near else between(random, 1300, 7200)
        fits = np.clip(wander(random, t, between(random, 0.5, 8)) + random.uniform(0.3, 2), 0.03, 1)
        sound += _wheel_mode(random, t, mode_hz if sound.any() else pitch_hz) * fits * between(random, 0.2, 1)
    rubbing = noise(
        random, t, between(random, 40, 1000), between(random, 3000, 16000), random.uniform(-4, 0), 2
    )
    return (unit(sound) + between(random, 0.1, 1.8) * rubbing) * lasting(random, t)


def flanging(random: Random) -> Floats:
    """A flange rubs the rail now and then, and rings all the wheel's modes at once."""
    t = times(between(random, 1, 10))
    modes_hz = between(random, 1200, 2600) + np.cumsum(random.normal(random.uniform(500, 1000), 90, 10))
    width_hz, brightest_hz = between(random, 15, 160), random.uniform(3000, 6500)
    heights = gain(random.normal(0, 4, 10) - random.uniform(2, 8) * np.abs(modes_hz - brightest_hz) / 1000)
    wheel = resonances([(hz, width_hz, high) for hz, high in zip(modes_hz, heights, strict=True)])
    touches = np.clip(2 * wander(random, t, between(random, 1, 5)) + random.uniform(0.5, 2), 0.1, 1)
    sound = unit(filtered(random.standard_normal(t.size), wheel)) * touches
    return (sound + between(random, 0.05, 1.5) * noise(random, t, 40, 6000, -5, 2)) * lasting(random, t)


def horn(random: Random) -> Floats:
    """A chord or a note that is held, as by a locomotive, a lorry, a car or a steam whistle."""
    root_hz = between(random, 220, 520) if random.random() < 0.8 else between(random, 130, 1100)
    notes_hz = [
        root_hz,
        *(root_hz * between(random, 1.1, 2) for _ in range(random.choice([0, 0, 1, 1, 2, 2, 4]))),
    ]
    count, slope, uneven_db = (
        random.choice([2, 4, 8, 30, 30, 30]),
        random.uniform(0.2, 2),
        random.uniform(0, 6),
    )
    mouth = resonances([(between(random, 400, 3000), between(random, 400, 2000), 1)])
    flared, two_tone = random.random() < 0.5, random.random() < 0.2
    scoop, air = sometimes(random, 0.45, 0.005, 0.12), sometimes(random, 0.6, 0.03, 0.8)
    length_s, ringing_s = between(random, 0.25, 6), sometimes(random, 0.4, 0.1, 0.8)

    def blast() -> Floats:
        t = times(length_s * between(random, 0.7, 1.4))
        bend = 1 - scoop * (1 - fade(t, between(random, 0.03, 0.3), between(random, 0.01, 0.3)))
        bend += sometimes(random, 0.6, 0.0003, 0.005) * wander(random, t, between(random, 2, 60))
        bend *= 1 - sometimes(random, 0.15, 0.005, 0.05) * np.tanh((t - random.uniform(0, t[-1])) / 0.5)
        if two_tone:
            bend *= np.where(t < t[-1] * random.uniform(0.3, 0.6), 1, random.choice([0.8, 0.84, 0.92, 1.19]))
        chord = sum(harmonics(random, hz * bend, count, slope, uneven_db) for hz in notes_hz) + 0 * t
        chord = unit(filtered(chord, mouth) if flared else chord) + air * noise(random, t, 200, 4000, -2)
        chord *= gain(sometimes(random, 0.5, 0.3, 3) * wander(random, t, between(random, 1, 10)))
        return chord * fade(t, between(random, 0.004, 0.3), between(random, 0.005, 0.6))

    sound = repeated(random, blast, 3 if length_s < 1.2 else 1, 0.25)
    if not ringing_s:
        return sound
    t = times(3 * ringing_s)  # from far away, it is mostly echo
    return signal.oaconvolve(sound, random.standard_normal(t.size) * np.exp(-2.3 * t / ringing_s))


def _doppler(random: Random, t: Floats, most: float) -> Floats:
    return 1 - random.uniform(0, most) * np.tanh((t - t[-1] / 2) / (t[-1] * between(random, 0.03, 0.2)))


def _rolling(random: Random, t: Floats) -> Floats:
    """Broadband noise, which is brightest when it is nearest."""
    low_hz, ripple_db = between(random, 20, 200), sometimes(random, 0.6, 1, 4)
    near = noise(random, t, low_hz, between(random, 600, 16000), random.uniform(-5, 0), ripple_db)
    if random.random() < 0.4:
        return near
    nearness = passing(random, t)
    return near * nearness + 0.7 * (1 - nearness) * noise(
        random, t, low_hz, between(random, 600, 2500), -2, 2
    )


def train(random: Random) -> Floats:
    """Wheels that roll and clack over joints, and perhaps a diesel locomotive ahead of them."""
    t = times(between(random, 7, 70))
    sound = _rolling(random, t) * gain(
        sometimes(random, 0.5, 0.3, 2) * wander(random, t, between(random, 0.3, 4))
    )
    if clack := sometimes(random, 0.5, 0.3, 2.5):
        car_s = between(random, 0.45, 2.5)
        axles_s = np.add.outer(np.arange(0, t[-1], car_s), car_s * np.array([0, 0.11, 0.3, 0.41])).ravel()
        clacks = struck(random, t, axles_s, between(random, 0.015, 0.07), 2)
        sound += clack * clacks * noise(random, t, 60, between(random, 800, 5000), -2, 3)
    if diesel := sometimes(random, 0.45, 0.4, 4):
        engine = harmonics(random, between(random, 12, 90) * _doppler(random, t, 0.06), 60, 0.8, 5)
        ahead = 1 / np.hypot(1, (t - t[-1] * random.uniform(0.2, 0.5)) / between(random, 1, 5))
        sound += diesel * ahead * (engine + 0.5 * noise(random, t, 40, 2500, -3))
    if hiss := sometimes(random, 0.3, 0.2, 1.5):  # flanges that touch the rail now and then
        touches = np.clip(wander(random, t, between(random, 1, 6)), 0, 1)
        sound += hiss * touches * noise(random, t, between(random, 1500, 4000), 8000, 0, 4)
    if whine := sometimes(random, 0.25, 0.03, 0.3):
        sound += whine * harmonics(random, between(random, 400, 5000) * _doppler(random, t, 0.08), 3)
    if t[-1] > 12 and (squealing := sometimes(random, 0.3, 0.2, 2)):
        sound += squealing * _wheel(random, t) * np.clip(wander(random, t, 0.5) - 0.2, 0, 1)
    if t[-1] < 12 or random.random() < 0.4:
        return sound * passing(random, t)
    return sound * fade(t, between(random, 2, 14), between(random, 2, 14))


def fast_train(random: Random) -> Floats:
    """Near and short, so that it is gone in seconds. Its whole sound falls in pitch as it passes."""
    t = times(between(random, 3.3, 13))
    sound = noise(
        random, t, between(random, 20, 150), between(random, 1000, 12000), random.uniform(-5, -1), 2
    )
    if diesel := sometimes(random, 0.6, 0.2, 1.5):
        firing = harmonics(random, np.full(t.size, between(random, 25, 130)), 60, random.uniform(0.4, 1), 6)
        sound = sound * (1 + sometimes(random, 0.4, 0.1, 0.5) * firing) + diesel * firing
    for _ in range(random.choice([0, 0, 1, 2])):  # a turbocharger, fans or gears
        sound += between(random, 0.02, 0.25) * sine(
            between(random, 500, 7000) * (1 + 0.003 * wander(random, t, 60))
        )
    bogies = struck(random, t, np.arange(0, t[-1], between(random, 0.2, 0.8)), between(random, 0.03, 0.15), 3)
    sound += (
        sometimes(random, 0.5, 0.2, 1.5) * bogies * noise(random, t, 100, between(random, 1500, 8000), -2, 2)
    )
    return driven_past(random, sound) * gain(sometimes(random, 0.6, 0.3, 1.5) * wander(random, t, 4))


def driven_past(random: Random, sound: Floats) -> Floats:
    """A steady sound as it comes and goes: higher before than after, and brightest when it is nearest."""
    t = times(sound.size / RATE)
    reached = np.cumsum(_doppler(random, t, 0.12))
    fine = signal.resample_poly(sound.astype(np.float32), 4, 1)
    sound = fine[(reached / reached[-1] * (fine.size - 1)).astype(int)]
    nearness = passing(random, t)
    dull = filtered(sound, colour(random, 10, between(random, 700, 5000)))
    return (dull + (sound - dull) * (nearness / nearness.max()) ** random.uniform(0, 1)) * nearness


def road_vehicle(random: Random) -> Floats:
    """Tyres, which are loudest near 1 kHz, and an engine."""
    t = times(between(random, 3, 24))
    tyres = noise(random, t, random.uniform(500, 900), random.uniform(1100, 2200), -1, 1)
    sound = _rolling(random, t) + sometimes(random, 0.65, 0.3, 2.5) * tyres
    if loudness := sometimes(random, 0.5, 0.2, 4):
        speeding = 1 + sometimes(random, 0.3, 0.05, 0.3) * t / t[-1]
        firing_hz = between(random, 30, 130) * _doppler(random, t, 0.08) * speeding
        sound += loudness * harmonics(random, firing_hz, random.integers(6, 40), random.uniform(0.6, 1.5), 3)
    if random.random() < 0.3:
        return sound * passing(random, t)
    width_s, edge_s = t[-1] * between(random, 0.025, 0.15), t[-1] * random.uniform(0.08, 0.3)
    return sound * fade(t, edge_s, edge_s) / np.hypot(1, (t - t[-1] / 2) / width_s)


def close_car(random: Random) -> Floats:
    """One of a stream, a few metres away: a short hump on the sound of those before and after it."""
    t = times(between(random, 3, 12))
    tyres = noise(random, t, random.uniform(400, 900), random.uniform(1100, 3000), random.uniform(-3, 0), 2)
    sound = tyres + between(random, 0.2, 2) * noise(random, t, 30, between(random, 2000, 16000), -4, 2)
    sound += sometimes(random, 0.5, 0.1, 1) * harmonics(
        random, np.full(t.size, between(random, 40, 110)), 12, 1, 4
    )
    hump = 1 / np.hypot(1, (t - t[-1] / 2) / between(random, 0.2, 1.2))
    if random.random() < 0.4:  # another close behind it
        hump = np.hypot(
            hump, between(random, 0.3, 1) * np.roll(hump, int(t.size * random.uniform(-0.3, 0.3)))
        )
    return driven_past(random, sound) * hump


def tyres(random: Random) -> Floats:
    """Even noise and nothing else, as from a wet road: one vehicle, or two or three that overlap."""
    length_s, parts, at_s = between(random, 3, 20), [], 0.0
    slope_db, high_hz = random.uniform(-4, 0.5), between(random, 1000, 40000)
    for _ in range(random.choice([1, 1, 2, 3]) if length_s < 12 else 1):
        t = times(length_s * between(random, 0.8, 1.25))
        parts.append(
            (at_s, noise(random, t, 25, high_hz, slope_db) * passing(random, t) * between(random, 0.7, 1))
        )
        at_s += t[-1] * random.uniform(0.3, 0.6)
    return mixed(parts)


def _overhead(random: Random, t: Floats, sound: Floats) -> Floats:
    """Restless air, and the ground's echo, whose delay is longest when the aircraft is overhead."""
    height = 1 / np.hypot(1, (t - t[-1] * random.uniform(0.3, 0.6)) / between(random, 1.5, 10))
    echo = np.interp(t - between(random, 0.003, 0.012) * height, t, sound)
    sound = sound + random.uniform(0.5, 0.95) * echo
    return sound * gain(random.uniform(1, 3) * wander(random, t, between(random, 1, 6)))


def jet(random: Random) -> Floats:
    t = times(between(random, 8, 40))
    late = t / t[-1]
    roar = noise(random, t, 30, between(random, 250, 1200), -1, 2) * (0.4 + late)
    sound = roar + between(random, 0.1, 1) * noise(random, t, 150, between(random, 1500, 5000), -2) * (
        1 - late
    )
    fan = harmonics(random, between(random, 900, 3500) * _doppler(random, t, 0.25), 2, 2)
    sound += sometimes(random, 0.6, 0.04, 0.3) * fan * (1 - late) * gain(4 * wander(random, t, 12))
    return _overhead(random, t, sound) * passing(random, t)


def rotor(random: Random) -> Floats:
    """A helicopter's blades slap the air, and a propeller hums."""
    t = times(between(random, 4, 25))
    speed = _doppler(random, t, 0.1) if random.random() < 0.5 else np.ones(t.size)
    if random.random() < 0.2:
        sound = harmonics(random, between(random, 65, 130) * speed, 20, 0.9, 2) + 0.3 * noise(
            random, t, 60, 2000, -3
        )
        return _overhead(random, t, sound) * passing(random, t)
    blades_hz = between(random, 9, 32) * speed
    slap = np.exp(-(np.cumsum(blades_hz) / RATE % 1) / between(random, 0.08, 0.5))
    rush = noise(random, t, 30, between(random, 600, 9000), random.uniform(-5, -1), 3)
    sound = unit(rush * (slap + between(random, 0.15, 3)))
    sound += sometimes(random, 0.7, 0.3, 2) * harmonics(random, blades_hz, 30, 0.8, 2)
    sound += sometimes(random, 0.6, 0.1, 1) * harmonics(random, blades_hz * random.uniform(4, 6), 14, 0.8, 3)
    for _ in range(random.integers(5)):  # the turbine and the gears
        sound += between(random, 0.01, 0.2) * sine(between(random, 500, 7000) * speed)
    sound = _overhead(random, t, sound) if random.random() < 0.5 else sound
    return sound * (passing if t[-1] > 10 else lasting)(random, t)


def hovering(random: Random) -> Floats:
    """A helicopter that stays: a steady rush with held tones, whose blades may hardly be heard."""
    t = times(between(random, 3.5, 10))
    blades_hz = between(random, 8, 35) * (1 + 0.003 * wander(random, t, 1))
    slap = np.exp(-(np.cumsum(blades_hz) / RATE % 1) / between(random, 0.1, 0.5))
    rush = noise(random, t, between(random, 20, 150), between(random, 400, 10000), random.uniform(-6, -1), 2)
    sound = unit(rush * (slap + between(random, 0.5, 8)))
    sound += sometimes(random, 0.7, 0.2, 1.5) * harmonics(random, blades_hz, 25, 0.8, 3)
    sound += sometimes(random, 0.6, 0.1, 0.8) * harmonics(
        random, blades_hz * random.uniform(4, 6), 10, 0.8, 4
    )
    for _ in range(random.integers(6)):
        sound += between(random, 0.005, 0.1) * sine(np.full(t.size, between(random, 600, 7000)))
    return (
        sound
        * gain(random.uniform(0.2, 1.5) * wander(random, t, between(random, 0.3, 3)))
        * lasting(random, t)
    )

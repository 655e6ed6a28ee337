"""Families of plausible sounds, each from a generator and a sample rate. None is the demo's own."""

import numpy as np
from scipy import fft, signal


def times(duration_s, rate):
    return np.arange(round(duration_s * rate)) / rate


def between(random, low, high):
    """Evenly spread on a logarithmic scale."""
    return low * (high / low) ** random.random()


def faded(samples, fade_s, rate):
    ramp = np.arange(samples.size) / max(fade_s * rate, 1)
    return samples * np.sin(np.pi / 2 * np.minimum(1, np.minimum(ramp, ramp[::-1]))) ** 2


def noise(random, duration_s, rate, slope=1, below_hz=None, above_hz=None, order=2):
    """White for slope 0, pink for 1 and brown for 2, with unit rms."""
    count = round(duration_s * rate)
    size = fft.next_fast_len(count, real=True)
    frequency_hz = np.maximum(fft.rfftfreq(size, 1 / rate), 1)
    power = (frequency_hz >= 20) / frequency_hz**slope
    if below_hz:
        power /= 1 + (frequency_hz / below_hz) ** (2 * order)
    if above_hz:
        power /= 1 + (above_hz / frequency_hz) ** (2 * order)
    samples = fft.irfft(fft.rfft(random.standard_normal(size)) * np.sqrt(power), size)[:count]
    return samples / samples.std()


def tone(pitch_hz, duration_s, rate):
    return np.sin(2 * np.pi * pitch_hz * times(duration_s, rate))


def blow(random, rate, decay_s=0.08, **colour):
    """Noise whose amplitude falls by 1/e in `decay_s`."""
    return noise(random, 7 * decay_s, rate, **colour) * np.exp(-times(7 * decay_s, rate) / decay_s)


def squeal(rate, pitch_hz=3000, duration_s=2.0, vibrato=0.0, harmonics=0.0, fade_s=0.05, glide=0.0):
    t = times(duration_s, rate)
    phase = 2 * np.pi * pitch_hz * t * (1 + glide * t / duration_s / 2)
    phase += vibrato * pitch_hz / 6 * np.sin(2 * np.pi * 6 * t)
    orders = [order for order in (1, 2, 3) if order * pitch_hz < 0.45 * rate]
    return faded(sum(harmonics ** (order - 1) * np.sin(order * phase) for order in orders), fade_s, rate)


def chord(rate, notes_hz=(311, 370, 494), duration_s=2.0, harmonics=6, slope=1.0, fade_s=0.05):
    t = times(duration_s, rate).astype(np.float32)
    partials = [(float(n * hz), float(n**-slope)) for hz in notes_hz for n in range(1, harmonics + 1)]
    held = sum(gain * np.sin(2 * np.pi * hz * t + hz) for hz, gain in partials if hz < 0.45 * rate)
    return faded(held, fade_s, rate)


def idling(random, rate):
    """Four seconds of a diesel engine, as a loop."""
    firing_hz = random.integers(15, 60)
    firing = sum(tone(order * firing_hz, 4, rate) / order for order in range(1, 13))
    return firing + random.choice([0.3, 1]) * noise(random, 4, rate, below_hz=1500)


def random_coupling(random, rate):
    decay_s = between(random, 0.03, 0.4)
    below_hz = random.choice([None, between(random, 400, 6000)])
    above_hz = random.choice([None, None, 100, 250]) if (below_hz or rate) > 2000 else None
    colour = {"below_hz": below_hz, "above_hz": above_hz, "order": random.choice([1, 2, 4])}
    hit = blow(random, rate, decay_s, slope=random.choice([0, 0, 1]), **colour)
    t = np.arange(hit.size) / rate
    ringing, thump = random.choice([0, 0, 0.3, 1]), random.choice([0, 0, 1, 2])
    for mode_hz in [between(random, 150, 3500) for _ in range(random.integers(2, 7))]:
        hit += (
            ringing
            * np.sin(2 * np.pi * mode_hz * t)
            * np.exp(-t / min(decay_s * between(random, 0.5, 2), 0.4))
        )
    hit += thump * np.sin(2 * np.pi * random.uniform(50, 120) * t) * np.exp(-t / decay_s)
    hit *= np.minimum(1, t / between(random, 0.0005, 0.01))
    if random.random() < 0.25:
        gap = np.zeros(round(random.uniform(0.04, 0.25) * rate))
        return np.append(hit, gap) + random.uniform(0.4, 1) * np.append(gap, hit)
    return hit


def random_squeal(random, rate):
    duration_s = between(random, 0.5, 6)
    fade_s = random.choice([0.002, 0.02, 0.1, 0.25, duration_s / 4, duration_s / 2])
    vibrato, harmonics = random.choice([0, 0.003, 0.01, 0.03]), random.choice([0, 0.3, 0.6])
    glide = random.choice([0, 0, 0.05, -0.1])
    sound = squeal(rate, random.uniform(2000, 6000), duration_s, vibrato, harmonics, fade_s, glide)
    sound *= 1 + random.choice([0, 0, 0.3]) * tone(random.uniform(2, 9), duration_s, rate)
    return sound + random.choice([0, 0, 0.1]) * faded(noise(random, duration_s, rate), fade_s, rate)


def random_horn(random, rate):
    notes_hz = random.uniform(250, 650, random.integers(3, 6))
    duration_s, fade_s = between(random, 0.5, 8), random.choice([0.005, 0.05, 0.2])
    harmonics, slope = random.choice([2, 4, 6, 10]), random.choice([0.5, 1, 1, 2])
    return chord(rate, notes_hz, duration_s, harmonics, slope, fade_s)


def random_toot(random, rate):
    notes_hz = random.uniform(250, 650, random.integers(1, 6))
    harmonics, slope = random.choice([2, 6, 12]), random.choice([0.5, 1, 2])
    return chord(rate, notes_hz, random.uniform(0.12, 0.5), harmonics, slope, random.choice([0.005, 0.03]))


def random_click(random, rate):
    return np.pad(random.standard_normal(round(between(random, 0.0001, 0.003) * rate)), (0, rate // 10))


def random_bell(random, rate):
    """The partials of a struck bell; the higher ones die sooner."""
    prime_hz, decay_s = between(random, 500, 2500), between(random, 0.3, 1.2)
    t = times(6 * decay_s, rate)
    ratios = [ratio for ratio in (0.5, 1, 1.2, 1.5, 2, 2.66, 3) if ratio * prime_hz < 0.45 * rate]
    return sum(
        random.uniform(0.2, 1) * np.sin(2 * np.pi * ratio * prime_hz * t) * np.exp(-t * ratio**0.5 / decay_s)
        for ratio in ratios
    )


def random_bark(random, rate):
    """A falling, rough voice with one formant."""
    duration_s = random.uniform(0.12, 0.35)
    t = times(duration_s, rate)
    pitch_hz, formant_hz = random.uniform(300, 700), random.uniform(700, 1600)
    phase = 2 * np.pi * pitch_hz * t * (1 - random.uniform(0, 0.15) * t / duration_s)
    voice = sum(np.sin(n * phase) / (1 + ((n * pitch_hz - formant_hz) / 500) ** 2) for n in range(1, 9))
    breath = noise(random, duration_s, rate, 0, below_hz=1.4 * formant_hz, above_hz=0.6 * formant_hz)
    return faded((voice + random.uniform(0, 0.5) * breath) * np.exp(-2 * t / duration_s), 0.02, rate)


def random_passby(random, rate, duration_s=None):
    duration_s = duration_s or between(random, 3, 60)
    sound = noise(random, duration_s, rate, random.choice([0, 1, 1]), random.choice([None, 1000, 3000]))
    place = np.linspace(-1, 1, sound.size)
    shapes = [
        lambda: np.cos(np.pi / 2 * place) ** 2,
        lambda: np.cos(np.pi / 2 * place),
        lambda: 10 ** (-2.5 * abs(place)),
        lambda: np.exp(-6 * place**2),
        lambda: faded(1 / np.hypot(1, 12 * place), duration_s / 8, rate),
        lambda: signal.windows.tukey(sound.size, 0.6),
    ]
    return sound * shapes[random.integers(len(shapes))]()

"""What an array would hear, from the formulas of a point source, its images, and a diffuse field.

A sound is a spectrum with a column for each microphone, so sounds are added with +. Levels are the LAeq over
the whole scene, by the analytic A curve, for a full scale of FULL_SCALE_DB.
"""

import numpy as np
from scipy import fft

FULL_SCALE_DB = 130
HEIGHT_M = 1.5


def circle(count, radius_m):
    return [tuple(radius_m * towards(360 * index / count)) for index in range(count)]


def towards(bearing_deg, up_deg=0):
    bearing, up = np.radians([bearing_deg, up_deg])
    return np.array([np.sin(bearing) * np.cos(up), np.cos(bearing) * np.cos(up), np.sin(up)])


SQUARE = [(0.023, 0.023, 0), (-0.023, 0.023, 0), (-0.023, -0.023, 0), (0.023, -0.023, 0)]
PAIR = [(-0.04, 0, 0), (0.04, 0, 0)]
ARRAYS = {
    "square": SQUARE,
    "triangle": circle(3, 0.04),
    "six": circle(6, 0.046),
    "eight": circle(8, 0.1),
    "wide": circle(4, 0.25),
    "tetrahedron": [(0.03, 0.03, 0.03), (-0.03, -0.03, 0.03), (0.03, -0.03, -0.03), (-0.03, 0.03, -0.03)],
}


def section(positions=SQUARE, sectors="yard: {from: 240, to: 300}", first_channel=1, device=None):
    """The `direction` section of a site file."""
    microphones = ", ".join(
        f"{channel}: [{', '.join(f'{each:.5f}' for each in position)}]"
        for channel, position in enumerate(positions, first_channel)
    )
    named = f"  device: {device}\n" if device else ""
    return f"direction:\n{named}  microphones: {{{microphones}}}\n  sectors: {{{sectors}}}\n"


class Scene:
    def __init__(self, positions=SQUARE, rate=16000, seconds=1, seed=0, sound_m_per_s=343):
        self.positions = np.array(positions, float)
        self.rate = rate
        self.size = round(seconds * rate)
        self.random = np.random.default_rng(seed)
        self.hz = np.maximum(fft.rfftfreq(self.size, 1 / rate), 0.01)
        self._wavenumbers = 2 * np.pi * self.hz / sound_m_per_s
        squares = self.hz**2
        self._a = (1.259 * 12194**2 * squares**2 / (squares + 20.6**2) / (squares + 12194**2)) ** 2 / (
            (squares + 107.7**2) * (squares + 737.9**2)
        )

    def noise(self, low_hz=20, high_hz=20_000, slope=1):
        """Pink, or with a `slope` of 0 white, or of 2 brown."""
        spectrum = self.random.normal(size=(self.hz.size, 2)) @ [1, 1j]
        return spectrum * self.hz ** (-slope / 2) * (self.hz >= low_hz) * (self.hz <= high_hz)

    def tone(self, frequency_hz):
        return 1.0 * (np.arange(self.hz.size) == np.abs(self.hz - frequency_hz).argmin())

    def during(self, signal, start_s, end_s):
        return self.shaped(signal, lambda t: np.clip(np.minimum(t - start_s, end_s - t) / 0.02, 0, 1))

    def impact(self, at_s, decay_s=0.03):
        return self.shaped(self.noise(100), lambda t: (t >= at_s) * np.exp(-np.abs(t - at_s) / decay_s))

    def source(self, signal, level_db, bearing_deg, *, up_deg=0, distance_m=40, ground=0.0, wall=None):
        """`ground` is the amplitude of its reflection. `wall` is an echo's bearing, dB and extra metres."""
        place = distance_m * towards(bearing_deg, up_deg)
        below = place * [1, 1, -1] - [0, 0, 2 * HEIGHT_M]
        paths = self._path(place, distance_m) + ground * self._path(below, distance_m)
        if wall:
            farther_m = distance_m + wall[2]
            paths += (
                10 ** (wall[1] / 20)
                * farther_m
                / distance_m
                * self._path(farther_m * towards(wall[0]), distance_m)
            )
        return self._at_level(signal[:, None] * paths, level_db)

    def diffuse(self, level_db, **spectrum):
        """Its coherence is sin(kd) / kd."""
        spacings = np.linalg.norm(self.positions[:, None] - self.positions, axis=2)
        coherence = np.sinc(self._wavenumbers[:, None, None] * spacings / np.pi)
        mixing = np.linalg.cholesky(coherence + 1e-6 * np.eye(len(spacings)))
        return self._at_level(np.einsum("fab,fb->fa", mixing, self._unrelated(**spectrum)), level_db)

    def wind(self, level_db):
        """Rumble that is unrelated from one microphone to the next."""
        return self._at_level(self._unrelated(slope=3), level_db)

    def gusts(self, level_db, bearing_deg, wind_m_per_s=6):
        """Eddies that drift across the array and fade as they go (Corcos's model)."""
        apart = self.positions[:, None] - self.positions
        along, across = apart @ towards(bearing_deg), apart @ towards(bearing_deg + 90)
        rates = 2 * np.pi * self.hz[:, None, None] / (0.8 * wind_m_per_s)
        coherence = np.exp(rates * (1j * along - 0.125 * np.abs(along) - 0.7 * np.abs(across)))
        mixing = np.linalg.cholesky(coherence + 1e-6 * np.eye(len(apart)))
        return self._at_level(np.einsum("fab,fb->fa", mixing, self._unrelated(slope=3)), level_db)

    def unmatched(self, sound):
        """Through microphones that differ by 0.5 dB, by 10 % in a 60 Hz corner, and by 0.7 mm of path."""
        gain_db, corner_hz, path_m = self.random.normal([0, 60, 0], [0.5, 6, 0.0007], (sound.shape[1], 3)).T
        delays = np.exp(1j * self._wavenumbers[:, None] * path_m)
        return sound * 10 ** (gain_db / 20) * delays / (1 + corner_hz / (1j * self.hz[:, None]))

    def samples(self, sound):
        return fft.irfft(sound, self.size, axis=0)

    def _path(self, place, distance_m):
        lengths_m = np.linalg.norm(place - self.positions, axis=1)
        return distance_m / lengths_m * np.exp(-1j * self._wavenumbers[:, None] * (lengths_m - distance_m))

    def _unrelated(self, **spectrum):
        return np.array([self.noise(**spectrum) for _ in self.positions]).T

    def shaped(self, signal, envelope):
        return fft.rfft(fft.irfft(signal, self.size) * envelope(np.arange(self.size) / self.rate))

    def _at_level(self, sound, level_db):
        mean_square = 2 * (self._a @ np.abs(sound) ** 2).mean() / self.size**2
        return sound * 10 ** ((level_db - FULL_SCALE_DB) / 20) / np.sqrt(mean_square)

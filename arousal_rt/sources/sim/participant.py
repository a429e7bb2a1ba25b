"""A simulated participant: a hidden state that learns from reward, and the EEG that follows from it."""

import math
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from arousal_rt.core.arrays import Floats
from arousal_rt.core.errors import InputError
from arousal_rt.core.montage import POSITIONS, electrode
from arousal_rt.core.stream import Chunk, StreamInfo

CHANNELS = ("AF3", "F7", "F3", "FC5", "T7", "P7", "O1", "O2", "P8", "T8", "FC6", "F4", "F8", "AF4")
STEP = 0.125
"""Seconds between changes of the hidden state."""

_STEPS_PER_BLOCK = 16  # the noise is drawn this far ahead
_OFFSET = 4200.0  # µV, as on an EMOTIV


class _Mind:
    """Two hidden values, which wander about an aim. The aim moves toward states that drew reward.

    It knows neither the goal nor the condition, so it only gains when reward depends on its own state.
    """

    WANDER = 0.35  # standard deviation
    WANDER_TIME = 4.0  # this and the next three are time constants in seconds
    MEMORY_TIME = 1.0  # reward is credited to the state of about this long ago
    EXPECTATION_TIME = 6.0
    FORGETTING_TIME = 240.0
    LEARNING_RATE = 0.5  # per second

    def __init__(self, random: np.random.Generator) -> None:
        self.aim = np.zeros(2)
        self.state = np.zeros(2)
        self.rewarded: bool | None = None
        self._random = random
        self._wander = np.zeros(2)
        self._memory = np.zeros(2)
        self._expected = 0.5

    def step(self) -> None:
        self._memory += (self._wander - self._memory) * STEP / self.MEMORY_TIME
        size = self.WANDER
        if self.rewarded is not None:
            surprise = self.rewarded - self._expected
            self._expected += surprise * STEP / self.EXPECTATION_TIME
            self.aim += self.LEARNING_RATE * STEP * surprise * self._memory
            size *= 1.25 - 0.75 * self._expected  # explores less while things go well
        self.aim = np.clip(self.aim * (1 - STEP / self.FORGETTING_TIME), -1, 1)
        share = STEP / self.WANDER_TIME
        self._wander += size * math.sqrt(2 * share) * self._random.standard_normal(2) - share * self._wander
        self.state = np.tanh(self.aim + self._wander)


class Participant:
    """Seeded EEG with no clock. How `read` calls are sized never changes the samples.

    A 1/f background carries alpha, which is strongest at the back and falls with arousal, and beta and gamma,
    which rise with it. Theta moves to the front, as under mental load. Positive valence lowers left frontal
    alpha and raises right. Blinks come every few seconds, and everything rides on a DC offset. During
    feedback it also tries out, and learns, more or less theta and sensorimotor rhythm from C3 to C4.
    """

    def __init__(self, channels: Sequence[str] = CHANNELS, rate: float = 128.0, seed: int = 0) -> None:
        names = tuple(_electrode(label) for label in channels)
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(f"The simulator was given {repeated[0]} twice. Name each electrode once.")
        if not 100 <= rate <= 2048:
            raise InputError(f"The simulator runs at 100 to 2048 Hz, not {rate:g}. Give --rate such a value.")
        self.info = StreamInfo(names, rate, name="simulated participant")
        mind, self._random, skill = np.random.default_rng(seed).spawn(3)
        self._mind = _Mind(mind)  # arousal and valence
        self._skill = _Mind(skill)  # central theta and sensorimotor rhythm
        self._places = np.array([POSITIONS[name] for name in names])
        self._step = math.ceil(rate * STEP)
        self._steps = self._generate()
        self._unread = np.empty((0, len(names)))

    @property
    def arousal(self) -> float:
        """The hidden arousal behind the newest samples, from -1 to 1."""
        return float(self._mind.state[0])

    @property
    def valence(self) -> float:
        """The hidden valence behind the newest samples, from -1 to 1."""
        return float(self._mind.state[1])

    def aim(self, arousal: float, valence: float = 0.0) -> None:
        """Centre the hidden state elsewhere, as a task would. Each is from -1 to 1."""
        self._mind.aim[:] = arousal, valence

    def feedback(self, rewarded: bool | None) -> None:
        """Tell whether reward is being delivered from now on. None means that there is no feedback."""
        self._mind.rewarded = self._skill.rewarded = rewarded

    def read(self, n_samples: int) -> Floats:
        """The next (n_samples, n_channels) in µV."""
        steps = math.ceil((n_samples - len(self._unread)) / self._step)
        samples = np.concatenate([self._unread, *(next(self._steps) for _ in range(steps))])
        self._unread = samples[n_samples:]
        return samples[:n_samples]

    def chunks(self) -> Iterator[Chunk]:
        """Endless chunks of one STEP each, with times that count from 0."""
        for start in count(0, self._step):
            yield Chunk(self.read(self._step), np.arange(start, start + self._step) / self.info.rate)

    def _generate(self) -> Iterator[Floats]:
        right, front, _ = self._places.T
        alpha_size = 7.0 - 2.5 * front
        asymmetry = 0.35 * np.sign(right.round(6)) * np.clip(2 * front, 0, 1)
        eyes = np.exp(-2.2 * np.linalg.norm(self._places - POSITIONS["Fpz"], axis=1))
        central = (np.abs(front) < 0.2) & (np.abs(right) < 0.8)
        offset = _OFFSET + self._random.normal(0, 60, len(eyes))
        for rhythms, blinks in zip(self._rhythms(), self._blinks(), strict=True):
            background, alpha, fast, theta, sensorimotor = rhythms
            steady = offset + 11.0 * background + np.outer(blinks, eyes)
            for start in range(0, len(steady), self._step):
                self._mind.step()
                if self._skill.rewarded is not None:
                    self._skill.step()
                arousal, valence = self._mind.state
                more_theta, more_sensorimotor = np.outer(self._skill.state, central)
                rows = slice(start, start + self._step)
                alpha_gain = alpha_size * np.exp(asymmetry * valence - 1.0 * arousal)
                yield (
                    steady[rows]
                    + (alpha_gain * alpha[rows] + 3.5 * math.exp(0.7 * arousal) * fast[rows])
                    + 11.0 * np.expm1(0.7 * (arousal * front + more_theta)) * theta[rows]
                    + 11.0 * np.expm1(0.7 * more_sensorimotor) * sensorimotor[rows]
                )

    def _rhythms(self) -> Iterator[Floats]:
        """Blocks (5, n_samples, n_channels): background, alpha and fast activity, each of unit variance, and
        the background's own theta and 12–15 Hz."""
        half = self._step * _STEPS_PER_BLOCK
        hertz = np.fft.rfftfreq(2 * half, 1 / self.info.rate)
        power = np.stack(
            [
                (hertz > 0) / (1 + hertz) ** 1.4,
                np.exp(-0.5 * ((hertz - self._random.uniform(9.5, 10.8)) / 1.2) ** 2),
                np.exp(-0.5 * ((hertz - 20) / 4.5) ** 2) + 0.25 * np.exp(-0.5 * ((hertz - 35) / 6) ** 2),
            ]
        )
        gains = np.sqrt(power / power.mean(axis=1, keepdims=True))[:, :, None]
        theta = np.exp(-0.5 * ((hertz - 5.5) / 2) ** 4)[:, None]
        sensorimotor = np.exp(-0.5 * ((hertz - 13.5) / 1.5) ** 4)[:, None]
        mixing = np.exp(-2.0 * np.linalg.norm(self._places[:, None] - self._places, axis=2))
        mixing /= np.linalg.norm(mixing, axis=0)  # neighbours are alike, as through a real skull
        taper = np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half))[:, None]
        tail = None
        while True:  # the squares of overlapping tapers sum to one, so the variance is even
            white = self._random.standard_normal((3, 2 * half, len(mixing))) @ mixing
            spectra = gains * np.fft.rfft(white, axis=1)
            frame = taper * np.fft.irfft([*spectra, theta * spectra[0], sensorimotor * spectra[0]], axis=1)
            if tail is not None:
                yield tail + frame[:, :half]
            tail = frame[:, half:]

    def _blinks(self) -> Iterator[Floats]:
        """Blocks (n_samples,) of blinks in µV, as seen between the eyes."""
        length, width = self._step * _STEPS_PER_BLOCK, round(0.35 * self.info.rate)
        while True:
            block = np.zeros(length)
            if self._random.random() < 0.35:
                start = self._random.integers(length - width)
                block[start : start + width] = self._random.uniform(140, 220) * np.hanning(width) ** 2
            yield block


def _electrode(label: str) -> str:
    if name := electrode(label):
        return name
    raise InputError(f"The simulator has no electrode {label!r}. Give 10-10 names, such as AF3,AF4,O1,O2.")

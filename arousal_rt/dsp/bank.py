"""Many IIR filters on many channels, advanced a block at a time by one matrix product."""

from collections.abc import Sequence

import numpy as np

from arousal_rt.core.arrays import Bools, Floats
from arousal_rt.dsp.design import run_sections


class FilterBank:
    """Causal and stateful, with the values of `scipy.signal.sosfilt`.

    A filter is linear, so [new state; output] = M @ [state; input] for a block of any fixed length. All
    filters' matrices are stacked, and two preallocated buffers take turns as the two sides.
    """

    def __init__(self, filters: Sequence[Floats], n_channels: int, longest_block: int) -> None:
        self._filters = filters
        self._order = 2 * max(len(sos) for sos in filters)
        self._buffers = np.zeros((2, len(filters), self._order + longest_block, n_channels))
        self._turn = 0
        self._reach = np.empty((len(filters), self._order, 0))
        self._prepared: dict[int, list[tuple[Floats, ...]]] = {}

    def step(self, block: Floats) -> Floats:
        """Filter (n_samples, n_channels) into (n_filters, n_samples, n_channels), valid until the next."""
        views = self._prepared.get(len(block)) or self._prepare(len(block))
        matrices, inputs, before, after, outputs = views[self._turn]
        inputs[...] = block
        np.matmul(matrices, before, after)
        self._turn ^= 1
        return outputs

    def amend(self, changes: Floats) -> None:
        """Go on as if (n_samples, n_channels) had been added to the newest samples that were filtered."""
        if len(changes) > self._reach.shape[2]:
            self._reach = self._states_after_impulse(2 * len(changes))
        self._buffers[self._turn, :, : self._order] += self._reach[:, :, -len(changes) :] @ changes

    def clear(self, channels: Bools) -> None:
        """Bring these channels' filters to rest."""
        self._buffers[..., channels] = 0.0

    def _states_after_impulse(self, length: int) -> Floats:
        """(n_filters, order, length): what each of the newest samples, oldest first, adds to the state."""
        order = self._order
        step = np.stack([_block_matrix(sos, order, 1) for sos in self._filters])
        columns = [step[:, :order, order:]]
        while len(columns) < length:
            columns.append(step[:, :order, :order] @ columns[-1])
        return np.concatenate(columns[::-1], axis=2)

    def _prepare(self, length: int) -> list[tuple[Floats, ...]]:
        order = self._order
        matrices = np.stack([_block_matrix(sos, order, length) for sos in self._filters])
        one, other = self._buffers[:, :, : order + length]
        self._prepared[length] = [
            (matrices, before[:, order:], before, after, after[:, order:])
            for before, after in ((one, other), (other, one))
        ]
        return self._prepared[length]


def _block_matrix(sos: Floats, order: int, length: int) -> Floats:
    """Each column is the filter's response to one unit state or one unit input."""
    units, used = np.eye(order + length), 2 * len(sos)
    outputs, states = run_sections(sos, units[order:], units[:used].reshape(len(sos), 2, -1))
    matrix = np.zeros_like(units)
    matrix[:used] = states.reshape(used, -1)
    matrix[order:] = outputs
    return matrix


def energy(outputs: Floats, out: Floats | None = None) -> Floats:
    """(n_filters, n_channels) sums of squares of (n_filters, n_samples, n_channels)."""
    sums: Floats = np.einsum("fsc,fsc->fc", outputs, outputs, out=out)
    return sums

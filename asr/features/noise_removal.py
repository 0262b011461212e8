"""The decoder's `-remove_noise`: the asymmetric noise suppression of Kim and Stern (2012)."""

import numpy as np
from numpy.typing import NDArray

from segmul.runtime.jit import inline, kernel

_POWER_MEMORY = 0.7
_RISING_MEMORY = 0.995
_FALLING_MEMORY = 0.5
_PEAK_DECAY = 0.85
_MASKED_SHARE = 0.2
_MAX_GAIN = 20.0
_SMOOTHED_NEIGHBOURS = 4


@inline
def _lower_envelope(envelope: float, value: float) -> float:
    """The next value of an envelope that rises slowly toward `value` and falls quickly."""
    memory = _RISING_MEMORY if value >= envelope else _FALLING_MEMORY
    return memory * envelope + (1 - memory) * value


@kernel
def remove_noise(energies: NDArray[np.float64]) -> None:
    """Changes [frame, band] mel energies in place."""
    frames, bands = energies.shape
    power, noise, floor = np.zeros(bands), np.zeros(bands), np.zeros(bands)
    peak, gains = np.zeros(bands), np.zeros(bands)
    for frame in range(frames):
        for band in range(bands):
            energy = energies[frame, band]
            if frame == 0:
                power[band] = energy
                noise[band] = floor[band] = energy / _MAX_GAIN
            power[band] = _POWER_MEMORY * power[band] + (1 - _POWER_MEMORY) * energy
            noise[band] = _lower_envelope(noise[band], power[band])
            signal = max(power[band] - noise[band], 1.0)
            floor[band] = _lower_envelope(floor[band], signal)
            decayed = peak[band] * _PEAK_DECAY
            peak[band] = max(decayed, signal)
            if signal < _PEAK_DECAY * decayed:
                signal = decayed * _MASKED_SHARE
            gain = max(signal, floor[band]) / power[band]
            gains[band] = max(min(gain, _MAX_GAIN), 1 / _MAX_GAIN)
        for band in range(bands):
            low = max(band - _SMOOTHED_NEIGHBOURS, 0)
            high = min(band + _SMOOTHED_NEIGHBOURS + 1, bands)
            total = 0.0
            for neighbour in range(low, high):
                total += gains[neighbour]
            energies[frame, band] *= total / (high - low)

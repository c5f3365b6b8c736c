"""The scale on which each channel is most nearly linear in the parameters, with normal noise.

The candidates are asinh((x / c)^p), which is a power below c and a logarithm above it. One is
chosen by the profile likelihood of a linear fit, with its Jacobian (Box and Cox 1964). Counts are
first spread evenly over their cells, or a scale that is steep at zero would gain without bound.
"""

from dataclasses import dataclass

import numpy as np

from lookalike.support.arrays import Array

_KNEES = np.array([1e3, 1, 0.3, 0.1, 0.03])  # Values of c, over the median observed size.
_LOGARITHMIC_KNEE = 0.01  # Likewise, over the least observed value, if all are positive.
_COUNT_OFFSET = 3 / 8  # Under a root, it steadies the variance of a count (Anscombe 1948).
_ROUNDING_VARIANCE = 1 / 12
_RESOLUTION = 1e-6  # Of a value, relative to its size. They may be kept in single precision.
_MAX_COMPARED, _MAX_COMPARED_A_CHANNEL = 400, 48  # Outputs.


@dataclass(frozen=True)
class Scales:
    """For each output (r,): its `knee` c, whether it `is_rooted`, and whether it `is_count`."""

    knee: Array
    is_rooted: Array
    is_count: Array

    def __call__(self, x: Array) -> Array:
        """Values (n, r) on these scales, in their own precision."""
        y = (x + self._offset.astype(x.dtype)) / self.knee.astype(x.dtype)
        if self.is_rooted.any():
            y = np.where(self.is_rooted, np.sqrt(np.maximum(y, 0)), y)
        return np.asarray(np.arcsinh(np.clip(y, -1e30, 1e30, out=y), out=y))

    def log_slopes(self, x: Array) -> Array:
        """ln of the derivative at values (n, r)."""
        size = np.abs(x + self._offset) + _RESOLUTION * self.knee * self.is_rooted
        rooted = 4 * (size + 1e-150) * (size + self.knee)
        return np.asarray(np.log(np.where(self.is_rooted, rooted, size**2 + self.knee**2)) / -2)

    def least_variances(self, x: Array) -> Array:
        """What rounding alone gives each output (r,) on its scale, near the values x (r,)."""
        rounding = _ROUNDING_VARIANCE * self.is_count + (_RESOLUTION * x) ** 2
        return np.asarray(rounding * np.exp(2 * self.log_slopes(x)) + 1e-30)

    @property
    def _offset(self) -> Array:
        return np.asarray(_COUNT_OFFSET * (self.is_count & self.is_rooted))


def choose_scales(
    x: Array, observed: Array, channels: Array, design: Array, weights: Array
) -> Scales:
    """For runs' outputs x (n, r) with these `channels` (r,). The `design` (n, p) is orthonormal
    once its rows are multiplied by the roots of the `weights` (n,)."""
    order = np.argsort(channels, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(channels[order])) + 1)
    most = np.clip(_MAX_COMPARED // len(members), 1, _MAX_COMPARED_A_CHANNEL)
    compared = np.concatenate([each[:: -(-len(each) // most)] for each in members])
    sample, owners = x[:, compared].astype(float), channels[compared]
    lowest = np.array([observed[each].min() for each in members])
    is_count = (np.bincount(owners, ((sample % 1 != 0) | (sample < 0)).any(axis=0)) == 0) & (
        lowest >= 0
    )
    is_positive = (np.bincount(owners, (sample <= 0).any(axis=0)) == 0) & (lowest > 0)
    sizes = np.array([_usual_size(observed[each], x[:, each[0]]) for each in members])
    knees = np.outer(_KNEES, sizes)
    knees = np.vstack([knees, np.where(is_positive, _LOGARITHMIC_KNEE * lowest, sizes), knees[:4]])
    is_rooted = np.arange(len(knees)) > len(_KNEES)
    sample += is_count[owners] * (np.random.default_rng(0).random(sample.shape) - _COUNT_OFFSET)
    shares, losses = weights / weights.sum(), []
    for knee, rooted in zip(knees, is_rooted, strict=True):
        scales = Scales(knee[owners], rooted & (is_count | is_positive)[owners], is_count[owners])
        y = scales(sample)
        residuals = y - design @ ((design.T * weights) @ y)
        variances = shares @ residuals**2 + scales.least_variances(shares @ sample)
        losses.append(
            np.bincount(owners, np.log(variances) / 2 - shares @ scales.log_slopes(sample))
        )
    best = np.argmin(losses, axis=0)
    rooted = is_rooted[best] & (is_count | is_positive)
    return Scales(knees[best, np.arange(len(best))][channels], rooted[channels], is_count[channels])


def _usual_size(observed: Array, simulated: Array) -> float:
    """The median size of what is not zero, in the data if they have any such value."""
    sizes = np.abs(observed if observed.any() else simulated)
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0

"""What is known near a hidden cell, as inputs that mean the same at every place of its grid.

Looking back and looking ahead along each axis, a known variable gives the distance to its nearest
value, the few nearest, and moving averages of its values, its anomalies and its sizes. An anomaly
is a value less its regression on the parameters, so covariates and seasons drop out of it.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage, signal

from lookalike.estimators.hidden.runs import Lending, Variable
from lookalike.estimators.hidden.scales import LINEAR, RANKS, scale_of
from lookalike.support.arrays import TINY, Array

_NEAREST = 3
_DECAYS = (0.6, 0.8, 0.92, 0.98)
_BLURS = (1.0, 2.0, 4.0)  # In cells, on a grid of several axes.
_STRETCHED = 2  # From this ratio of lengths on, two variables may span the same time.


@dataclass(frozen=True, eq=False)
class Channel:
    """A variable that is `known` at some places of its grid.

    Attributes
    ----------
    runs, draws
        Its standardised values and their sizes, (n, 2, *grid) and (m, 2, *grid).
    slopes, log_sds
        Of each value's regression on the parameters, (q, *grid) and (*grid).
    reveals
        A variable whose gaps it would give away, were they moved, since it is a mean of its cells.
    """

    variable: Variable
    known: Array
    runs: Array
    draws: Array
    slopes: Array
    log_sds: Array
    reveals: Variable | None = None

    @classmethod
    def of(
        cls, variable: Variable, known: Array, runs: Array, draws: Array, lending: Lending
    ) -> "Channel":
        """From all cells of the runs (n, c), and of the draws (m, c) or the data (1, c)."""
        scale, cells = scale_of(runs[:, variable.columns]), variable.cells
        mapped, raw = scale(runs[:, variable.columns]), runs[:, variable.columns]
        centre, spread, raw_spread = mapped.mean(), mapped.std() or 1.0, raw.std() or 1.0

        def views(rows: Array) -> Array:
            standard = (scale(rows[:, cells]) - centre) / spread
            if scale.form in (LINEAR, RANKS):
                sizes = np.abs(standard)
            else:
                sizes = 3 * np.arcsinh((rows[:, cells] - raw.mean()) / (3 * raw_spread))
            return np.nan_to_num(np.stack([standard, sizes], axis=1, dtype=np.float32))

        of_runs, of_draws = views(runs), views(draws)
        flat = of_runs[:, 0].reshape(len(runs), -1)
        slopes = lending.slopes(flat)
        sds = (flat - lending.terms[0].astype(np.float32) @ slopes).std(axis=0)
        return cls(
            variable,
            known,
            of_runs,
            np.broadcast_to(of_draws, (len(lending.donors), *of_draws.shape[1:])),
            slopes.reshape(-1, *cells.shape),
            np.log(sds + 0.01).reshape(cells.shape),
        )

    @property
    def times(self) -> Array:
        """Of the first axis."""
        times = self.variable.times
        return np.arange(len(self.known), dtype=float) if times is None else times

    def margins(self) -> list["Channel"]:
        """Of a grid with two axes, the means along each. They tell what all its units share at
        one time, and what one unit has at all times."""
        margins = []
        for axis in range(2 * (self.known.ndim == 2)):
            counts = self.known.sum(axis=axis, keepdims=True)
            shares = (self.known / np.maximum(counts, 1)).astype(np.float32)
            runs, draws, slopes, log_sds = [
                (each * shares).sum(axis=axis - 2)
                for each in (self.runs, self.draws, self.slopes, self.log_sds)
            ]
            line = Variable(np.arange(counts.size), self.variable.times if axis else None)
            has_whole_steps = (
                axis == 1 and ((counts > 0) & self.variable.exists == self.known).all()
            )
            reveals = None if has_whole_steps else self.variable
            margins.append(Channel(line, counts.ravel() > 0, runs, draws, slopes, log_sds, reveals))
        return margins


@dataclass(frozen=True, eq=False)
class Neighbour:
    """A channel beside a hidden variable, whose steps are `at` these times of the channel's.
    Unless it is `detailed`, it gives only its nearest values and one average."""

    channel: Channel
    at: Array
    detailed: bool = True

    @classmethod
    def all_of(cls, channel: Channel, target: Variable) -> list["Neighbour"]:
        """Each way in which the two grids may lie side by side."""
        theirs, ours = channel.known.shape, target.cells.shape
        if (
            min(theirs[0], ours[0]) < 2
            or theirs[1:] not in ((), ours[1:])
            or channel.reveals is target
        ):
            return []
        if target.times is not None and channel.variable.times is not None:
            return [cls(channel, target.times)]
        steps, ratio = np.arange(ours[0], dtype=float), theirs[0] / ours[0]
        ways = [steps] + [(steps + 1) * ratio - 1] * (max(ratio, 1 / ratio) >= _STRETCHED)
        times = channel.times
        beyond = [np.maximum(each - len(times) + 1, 0) * _step(times) for each in ways]
        within = [np.interp(each, np.arange(len(times)), times) for each in ways]
        return [cls(channel, a + b) for a, b in zip(within, beyond, strict=True)]

    def briefly(self) -> "Neighbour":
        """With few inputs."""
        return replace(self, detailed=False)

    def known_if_shifted(self, steps: int) -> Array:
        """What would be known had the data and their gaps come so many hidden steps earlier."""
        known, exists = self.channel.known, self.channel.variable.exists
        shift = min(round(steps * _step(self.at) / _step(self.channel.times)), len(known) - 1)
        return np.asarray(exists & shifted(known | ~exists, shift)) if shift else known

    def places(self, index: tuple[Array, ...]) -> tuple[Array, ...]:
        """The channel's places at or before those of the hidden grid."""
        times = self.channel.times
        steps = np.searchsorted(times, self.at[index[0]] + 1e-6 * _step(times), "right") - 1
        return (np.maximum(steps, 0), *index[1 : self.channel.known.ndim])

    def inputs(
        self, views: Array, terms: Array, known: Array, index: tuple[Array, ...]
    ) -> list[Array]:
        """Columns (r, p) or (p,), for some data sets' `views` and parameters' `terms`, at p places
        of the hidden grid."""
        channel, places = self.channel, self.places(index)
        trend = np.tensordot(terms.astype(np.float32), channel.slopes, 1)
        values, sizes = views[:, 0] * known, views[:, 1] * known
        anomalies = values - trend * known
        # The mask is faded with them, and gives the weight of each average.
        averaged = np.concatenate([values, anomalies, sizes, known[None]], dtype=np.float32)
        columns = []
        for axis in range(known.ndim if self.detailed else 1):
            times = channel.times if axis == 0 else np.arange(known.shape[axis])
            now = self.at[index[0]] if axis == 0 else places[axis]
            for side, (steps, is_there) in enumerate(_nearest(known, places, axis)):
                spots: list[Any] = [(*places[:axis], each, *places[axis + 1 :]) for each in steps]
                distance = np.abs(now - times[steps[0]]) / _step(times)
                columns += [is_there / (1 + distance), is_there * np.log1p(distance)]
                columns += [anomalies[:, *spots[0]], channel.log_sds[spots[0]]]
                for spot in spots[: _NEAREST if self.detailed else 1]:
                    columns += [values[:, *spot], sizes[:, *spot]]
                for decay in _DECAYS if self.detailed else _DECAYS[1:2]:
                    sums = _faded(averaged, decay, axis + 1, side)[:, *spots[0]]
                    columns += np.split(sums[:-1] / (sums[-1] + TINY), 3)
        for blur in _BLURS if self.detailed and known.ndim > 1 else ():
            weights = ndimage.gaussian_filter(known.astype(np.float32), blur, mode="constant")
            blurred = ndimage.gaussian_filter(anomalies, (0, *[blur] * known.ndim), mode="constant")
            columns += [weights[places], blurred[:, *places] / (weights[places] + 0.01)]
        return columns


def shifted(mask: Array, steps: int) -> Array:
    """The mask moved so many steps towards the start of its first axis."""
    return np.concatenate([mask[steps:], np.zeros_like(mask[:steps])])


def _step(times: Array) -> float:
    return float(times[-1] - times[0]) / (len(times) - 1) or 1.0


def _nearest(known: Array, places: tuple[Array, ...], axis: int) -> list[tuple[list[Array], Array]]:
    """Back from the places, and then ahead of them: the steps along an axis of the few nearest
    known values, and whether there is any. A side with none repeats the other's nearest."""
    lines = np.moveaxis(known, axis, 0)
    length, others = len(lines), (*places[:axis], *places[axis + 1 :])
    steps = np.arange(length).reshape(-1, *[1] * (known.ndim - 1))
    none = np.full_like(lines[:1], -1, int)
    # Entry i of these is the last known step before i, and the first from i on.
    before = np.concatenate([none, np.maximum.accumulate(np.where(lines, steps, -1))])
    onward = np.minimum.accumulate(np.where(lines, steps, length)[::-1])[::-1]
    onward = np.concatenate([np.where(onward < length, onward, -1), none])
    firsts = before[places[axis] + 1, *others], onward[places[axis] + 1, *others]
    sides = []
    for side, table in enumerate((before, onward)):
        is_there = firsts[side] >= 0
        stand_in = np.where(firsts[1 - side] >= 0, firsts[1 - side], places[axis])
        chain = [np.where(is_there, firsts[side], stand_in)]
        while len(chain) < _NEAREST:
            further = table[chain[-1] + side, *others]
            chain.append(np.where(further >= 0, further, chain[-1]))
        sides.append((chain, is_there))
    return sides


def _faded(values: Array, decay: float, axis: int, backwards: int) -> Array:
    """Sums of the values so far along an axis, each faded by its distance."""
    ordered = np.flip(values, axis) if backwards else values
    sums = signal.lfilter(*np.array([[1, 0], [1, -decay]], values.dtype), ordered, axis)
    return np.asarray(np.flip(sums, axis) if backwards else sums)

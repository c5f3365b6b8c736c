"""The drift-diffusion model, with the exact series for its density (Navarro and Fuss 2009)."""

import numba
import numpy as np

import lookalike as la

_TERMS = 12


@numba.njit
def trials(rng, drift, boundary, start, delay, size):
    """Rows of the choice and the time. Between steps a path may cross as a Brownian bridge does."""
    rows, step = np.empty((size, 2)), 5e-4 * boundary**2
    for row in rows:
        x, now, row[0] = start * boundary, 0.0, -1
        while row[0] < 0:
            after, now = x + drift * step + np.sqrt(step) * rng.standard_normal(), now + step
            upper = x + after > boundary
            gaps = (boundary - x) * (boundary - after) if upper else x * after
            if gaps < 8 * step and 2 * gaps / step < rng.standard_exponential():
                row[0] = upper
            x = after
        row[1] = delay + now - step * rng.random()
    return rows


DIFFUSION_PRIOR = {"drift": (-2, 2), "boundary": (0.5, 2), "start": (0.3, 0.7), "delay": (0.2, 1.8)}


def diffusion_model():
    """A function, since the peers import this file where lookalike's dependencies are missing."""
    return la.Model(trials, DIFFUSION_PRIOR)


@numba.njit
def _log_density(upper, time, drift, boundary, start):
    if time <= 0:
        return -np.inf
    drift, start = (-drift, 1 - start) if upper else (drift, start)
    u, total = time / boundary**2, 0.0
    if u < 0.3:
        for k in range(-_TERMS // 2, _TERMS // 2):
            total += (start + 2 * k) * np.exp(-((start + 2 * k) ** 2) / (2 * u))
        total /= np.sqrt(2 * np.pi * u**3)
    else:
        for k in range(1, _TERMS):
            total += np.pi * k * np.exp(-((k * np.pi) ** 2) * u / 2) * np.sin(k * np.pi * start)
    return np.log(max(total, 1e-300) / boundary**2) - drift * boundary * start - drift**2 * time / 2


@numba.njit
def diffusion_likelihood(data, points):
    found = np.zeros(len(points))
    for at, (drift, boundary, start, delay) in enumerate(points):
        for upper, time in data:
            found[at] += _log_density(upper, time - delay, drift, boundary, start)
    return found

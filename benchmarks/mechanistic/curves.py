"""What each model gives before its noise."""

import functools

import numba
import numpy as np

DAYS = 120
DOSES, MINUTES = np.array([0.1, 1, 10]), np.array([2, 5, 10, 20, 40, 80])
WELLS = np.arange(1, 26) / 26
_CELLS = (np.arange(520) + 0.5) / 520
_weather = np.random.default_rng(0)
RAIN = (_weather.random(365) < 0.35) * _weather.gamma(0.8, 11, 365)
EVAPORATION = 2.2 - 1.8 * np.cos(2 * np.pi * np.arange(365) / 365)


@numba.njit(cache=True)
def pelts(birth, predation, death, conversion, hares, lynxes):
    """Hares and lynxes (21, 2), by the leapfrog method in their logarithms."""
    u, v, step, years = np.log(hares), np.log(lynxes), 0.01, np.empty((21, 2))
    for year in range(21):
        years[year, 0], years[year, 1] = np.exp(u), np.exp(v)
        for _ in range(100):
            u += step / 2 * (birth - predation * np.exp(v))
            v += step * (conversion * np.exp(u) - death)
            u += step / 2 * (birth - predation * np.exp(v))
    return years


@numba.njit(cache=True)
def waves(r, seeds, reported, fatality, delay):
    """Expected cases and deaths (120, 2)."""
    rates = np.exp(np.interp(np.arange(DAYS), np.linspace(0, DAYS - 1, len(r)), np.log(r))) / 5
    susceptible, exposed, infectious, dying = 1e6 - 2 * seeds, seeds, seeds, 0.0
    expected = np.empty((DAYS, 2))
    for day in range(DAYS):
        infections = -susceptible * np.expm1(-rates[day] * infectious / 1e6)
        onsets = exposed / 3
        susceptible -= infections
        exposed += infections - onsets
        infectious += onsets - infectious / 5
        dying += fatality * onsets
        expected[day, 0], expected[day, 1] = reported * onsets, dying / delay
        dying -= dying / delay
    return expected


@numba.njit(cache=True)
def river(capacity, shape, split, quick, slow):
    """The daily flow (365,) of HYMOD (Boyle 2001)."""
    most, tanks, flow = capacity / (1 + shape), np.zeros(3), np.empty(365)
    soil, ground = most / 2, 20.0
    for day in range(365):
        level = capacity * (1 - (1 - soil / most) ** (1 / (1 + shape)))
        wetter = most * (1 - max(1 - (level + RAIN[day]) / capacity, 0) ** (1 + shape))
        runoff = max(RAIN[day] - (wetter - soil), 0)
        soil = max(wetter - EVAPORATION[day] * wetter / most, 0)
        ground += (1 - split) * runoff
        passed = split * runoff
        for tank in range(3):
            tanks[tank] += passed
            passed = quick * tanks[tank]
            tanks[tank] -= passed
        flow[day] = passed + slow * ground
        ground -= slow * ground
    return flow


@numba.njit(cache=True)
def cascade(bind, release, feedback, activate, deactivate, induce, decay):
    """The receptor, the kinase and the inhibitor (doses, 3, minutes), by exponential steps."""
    levels, step = np.empty((len(DOSES), 3, len(MINUTES))), 0.05
    for dose in range(len(DOSES)):
        r, k, i, done = 0.0, 0.0, 0.0, 0
        for at, minute in enumerate(MINUTES):
            for _ in range(done, round(minute / step)):
                gain = bind * DOSES[dose]
                loss = gain + release + feedback * i
                r += (r - gain / loss) * np.expm1(-loss * step)
                loss = activate * r + deactivate
                k += (k - activate * r / loss) * np.expm1(-loss * step)
                i += (i - induce * k / decay) * np.expm1(-decay * step)
            done = round(minute / step)
            levels[dose, 0, at], levels[dose, 1, at], levels[dose, 2, at] = r, k, i
    return levels


SPECIES = ("bcar", "bcry", "zea", "b10", "ohb10")
_FIRST = np.array([3, 0, 0, 1, 4, 2])  # The species with which each condition starts.


def carotenoids(condition, species, minute, amount, k5, kb1, kb2, kc1, kc2, kc4, speed):
    """The level in each row, whose condition and species count from 0."""
    time = minute * np.where(condition % 3 == 2, speed, 1)
    first, losses = _FIRST[condition], np.array([kb1, kc1 + kc2, k5, kb2, kc4])
    gains = np.zeros((5, 5))
    gains[[0, 1, 1, 2], [3, 3, 4, 4]] = kb1, kc1, kc2, k5
    slower = np.minimum(losses[first], losses[species])
    gap = np.maximum(np.abs(losses[first] - losses[species]), 1e-300)
    made = gains[first, species] * -np.expm1(-gap * time) / gap
    return amount[condition] * np.exp(-slower * time) * np.where(species == first, 1, made)


def aquifer(coefficients):
    """Heads (2, 25): between heads of 0 and 1, and under a recharge of 4."""
    resistance = np.exp(-_modes(len(coefficients)) @ coefficients)
    total, moment = (np.cumsum(each) / len(_CELLS) for each in (resistance, _CELLS * resistance))
    at = np.rint(WELLS * len(_CELLS)).astype(int) - 1
    shares = total[at] / total[-1]
    return np.array([shares, 4 * (moment[-1] * shares - moment[at])])


@functools.cache
def _modes(count):
    orders = np.arange(1, count + 1)
    return 0.9 * np.sqrt(2) * np.cos(np.pi * np.outer(_CELLS, orders)) / orders

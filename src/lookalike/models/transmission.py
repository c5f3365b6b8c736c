"""The Markov chain of strains within a centre (equations 9 to 14), simulated exactly.

With I infections, C carriers and U uninfected among N children, clearances have total rate I and
attempted infections (U + theta C) (beta C / (N - 1) + Lambda sum_s P_s). An attempt picks its
target and its strain independently, and is dropped if that child has that strain. So an event
costs the same however many children and strains there are.
"""

import numpy as np

from lookalike.support.arrays import Array
from lookalike.support.compiled import compiled
from lookalike.support.counters import STEP, below, mix, uniform

DURATION = 10.0


@compiled
def simulate_centres(
    seed: int,
    beta: float,
    Lambda: float,
    theta: float,
    frequencies: Array,
    attending: int,
    sizes: Array,
) -> Array:
    """The sampled children of all centres at time 10, stacked: (sum of sizes, strains) of 0/1."""
    strains = len(frequencies)
    cumulative = np.cumsum(frequencies)
    outside, contact = Lambda * cumulative[-1], beta / (attending - 1)
    # Where to start looking for the strain at each of 256 levels of the cumulative frequency.
    guide = np.searchsorted(cumulative, np.arange(256) / 256 * cumulative[-1])
    result = np.zeros((sizes.sum(), strains), np.int64)
    carries = np.empty((attending, strains), np.bool_)
    carried = np.empty((attending, strains), np.int64)  # Each child's strains, `loads` of them.
    loads = np.empty(attending, np.int64)
    hosts = np.empty(attending * strains, np.int64)  # The child of each infection.
    order, place = np.arange(attending), np.arange(attending)  # Carriers come first in `order`.
    counter, first_row = mix(np.uint64(seed)), 0
    for size in sizes:
        carries[:] = False
        loads[:] = 0
        infections, carriers, time = 0, 0, 0.0
        while True:
            healthy, inside = attending - carriers, contact * carriers
            pressure = inside + outside
            total = infections + (healthy + theta * carriers) * pressure
            waiting, kind, pick = mix(counter), mix(counter + STEP), mix(counter + STEP + STEP)
            counter += STEP + STEP + STEP
            time -= np.log(uniform(waiting)) / total
            if not time < DURATION:
                break
            level, second_pick = uniform(kind) * total - infections, pick << np.uint64(32)
            if level < 0:
                # A child is picked in proportion to its load, and then one of its strains.
                at = below(pick, infections)
                child = hosts[at]
                infections -= 1
                hosts[at] = hosts[infections]
                slot = below(second_pick, loads[child])
                carries[child, carried[child, slot]] = False
                loads[child] -= 1
                carried[child, slot] = carried[child, loads[child]]
                if loads[child]:
                    continue
                carriers -= 1
                boundary = carriers
            else:
                if level < healthy * pressure or not theta:
                    child = order[carriers + below(pick, healthy)]
                else:
                    child = order[below(pick, carriers)]
                source = mix(counter)
                counter += STEP
                origin = uniform(second_pick) * pressure
                if origin < inside:
                    donor = order[below(source, carriers)]
                    strain = carried[donor, below(source << np.uint64(32), loads[donor])]
                else:
                    strain, height = guide[below(source, 256)], uniform(source) * cumulative[-1]
                    while cumulative[strain] < height:
                        strain += 1
                if carries[child, strain]:
                    continue
                carries[child, strain] = True
                carried[child, loads[child]] = strain
                loads[child] += 1
                hosts[infections] = child
                infections += 1
                if loads[child] > 1:
                    continue
                boundary = carriers
                carriers += 1
            # The child has changed class, so it swaps places with the one at the boundary.
            other = order[boundary]
            order[place[child]], place[other] = other, place[child]
            order[boundary], place[child] = child, boundary
        # Children are exchangeable, so the first ones are a random sample.
        for child in range(size):
            for slot in range(loads[child]):
                result[first_row + child, carried[child, slot]] = 1
        first_row += size
    return result

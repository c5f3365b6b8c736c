"""Named summaries of genotypes, none of which depends on the order of individuals in a population.

The order of the sites counts only where they have positions. Stored runs hold these numbers, so a
change to any of them needs a kind of a new name.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from lookalike.data.structured import Named, bin_names, binned, mean, quantiles, sd, widening_bins
from lookalike.support.arrays import Array, einsum

_MAX_COMPARED, _MAX_COMPARED_SITES = 100, 4000  # For the differences between pairs of individuals.
_MAX_PAIRS = 2000  # Of sites, at each lag.
_DISTANCES = 2.0 ** np.arange(-9, 0)  # The ends of the bins of linkage, in the observed span.
_WINDOWS = (4, 16, 64)  # Sites, over which haplotypes are counted.
_MAX_POPULATIONS = 4
_JOINT = np.array([0, 1e-9, 0.25, 0.75, 1])  # The starts of the bins of a joint spectrum.


class GenotypeBasis:
    """For observed `calls` (sites, individuals) at `positions`, of individuals in `populations`."""

    def __init__(
        self,
        calls: Array,
        positions: Array | None,
        populations: Array | None,
        *,
        ploidy: int,
        folded: bool,
    ) -> None:
        self.ploidy, self._folded = ploidy, folded
        self._copies = copies = self.ploidy * calls.shape[1]
        rising = widening_bins(copies // 2)[1:]
        falling = [] if folded else copies - rising[rising < copies // 2]
        self.bins = np.union1d(rising, falling).astype(int)
        self._bin_names = bin_names(self.bins)
        span = np.ptp(positions) if positions is not None and len(positions) > 1 else 0
        self._distances = span * _DISTANCES if span else None
        names, sizes = np.unique([] if populations is None else populations, return_counts=True)
        names = names[np.argsort(-sizes, kind="stable")[: _MAX_POPULATIONS * (len(names) > 1)]]
        self._populations = {str(name): populations == name for name in names}

    def __call__(self, calls: Array, positions: Array | None) -> Iterator[Named]:
        frequencies = self.frequencies(calls)
        varying = (frequencies > 0) & (frequencies < 1)
        calls, frequencies = calls[varying], frequencies[varying]
        if self._folded:
            calls = np.where(frequencies[:, None] > 0.5, self.ploidy - calls, calls)
        # A missing call stands as the commoner allele, wherever individuals are compared.
        filled = np.nan_to_num(calls).astype(np.float32)
        yield from self._of_spectrum(frequencies, filled)
        yield from _of_individuals(filled)
        if self._distances is not None:
            yield from self._of_linkage(filled, None if positions is None else positions[varying])
        yield from self._of_populations(calls)

    def frequencies(self, calls: Array) -> Array:
        """Of each site's derived allele (s,), among the known calls."""
        totals = calls.sum(axis=1) / (self.ploidy * calls.shape[1])
        if (gaps := np.isnan(totals)).any():
            known = np.count_nonzero(~np.isnan(calls[gaps]), axis=1)
            totals[gaps] = np.nansum(calls[gaps], axis=1) / (self.ploidy * known)
        return np.asarray(totals)

    def spectrum(self, frequencies: Array) -> Array:
        """The number of segregating sites in each bin of copies."""
        frequencies = frequencies[(frequencies > 0) & (frequencies < 1)]
        frequencies = np.minimum(frequencies, 1 - frequencies) if self._folded else frequencies
        return binned(np.rint(frequencies * self._copies), self.bins)

    def _of_spectrum(self, p: Array, calls: Array) -> Iterator[Named]:
        sites, diversity, spectrum = len(p), 2 * p @ (1 - p), self.spectrum(p)
        yield Named(
            "{} of the segregating sites", (np.sqrt(sites), np.log1p(sites)), ("root", "log")
        )
        yield Named(
            "{} of the diversity", (np.sqrt(diversity), np.log1p(diversity)), ("root", "log")
        )
        yield Named(
            "diversity per segregating site, as in Tajima's D", diversity / np.float64(sites)
        )
        yield Named("share of singletons", spectrum[0] / np.float64(sites))
        yield Named("mean log frequency", mean(np.log(np.minimum(p, 1 - p) if self._folded else p)))
        yield Named(
            "root of the frequency spectrum at {} copies", np.sqrt(spectrum), self._bin_names
        )
        if self.ploidy == 2:
            found = np.count_nonzero(calls == 1) / (calls.shape[1] * diversity)
            yield Named("heterozygotes over those expected", found)

    def _of_linkage(self, calls: Array, positions: Array | None) -> Iterator[Named]:
        """Over pairs of sites at lags that grow by factors, so that the cost is s log s."""
        distances, count = np.asarray(self._distances), len(calls)
        positions = np.full(count, np.nan) if positions is None else positions
        centred = calls - mean(calls, 1)[:, None].astype(np.float32)
        variances, sums = einsum("ij,ij->i", centred, centred), np.zeros((4, len(distances) + 2))
        for lag in widening_bins(count - 1)[1:] if count > 1 else ():
            stride = (count - lag) // _MAX_PAIRS + 1
            left, right = slice(None, -lag, stride), slice(lag, None, stride)
            squares = einsum("ij,ij->i", centred[left], centred[right]) ** 2
            products = variances[left] * variances[right] + 1e-9
            bins = np.searchsorted(np.append(distances, np.inf), positions[right] - positions[left])
            terms = squares / products, None, squares, products
            sums += [np.bincount(bins, each, sums.shape[1]) for each in terms]
        names = [*(f"up to {each:.3g}" for each in distances), "beyond"]
        yield Named("r^2 at distances {}", (sums[0] / sums[1])[:-1], names)
        yield Named("r^2 of common alleles at distances {}", (sums[2] / sums[3])[:-1], names)
        known = np.where(np.isnan(positions).any(), np.nan, 1)
        for size in _WINDOWS:
            windows = calls[: count // size * size].reshape(-1, size, calls.shape[1])
            codes = np.sort(_codes(size) @ windows, axis=1)
            found = 1 + np.count_nonzero(np.diff(codes, axis=1), axis=1)
            yield Named(
                f"{{}} of the haplotypes in {size} sites",
                known * np.array([mean(found), sd(found)]),
                ("mean", "sd"),
            )
        gaps = np.diff(positions)
        yield Named("dispersion of the sites along the genome", sd(gaps) / mean(gaps))

    def _of_populations(self, calls: Array) -> Iterator[Named]:
        p = {
            name: np.nan_to_num(self.frequencies(calls[:, own]))
            for name, own in self._populations.items()
        }
        copies = {name: self.ploidy * own.sum() for name, own in self._populations.items()}
        within = {name: 2 * own @ (1 - own) / (1 - 1 / copies[name]) for name, own in p.items()}
        for name, own in p.items():
            found = np.sqrt([np.count_nonzero((own > 0) & (own < 1)), within[name]])
            yield Named(
                f"root of the {{}} in population {name}", found, ("segregating sites", "diversity")
            )
        for first, second in combinations(p, 2):
            between, pair = (
                (p[first] + p[second] - 2 * p[first] * p[second]).sum(),
                f"{first} and {second}",
            )
            f_st = 1 - (within[first] + within[second]) / (2 * between)  # Hudson et al. (1992).
            yield Named(
                f"{{}} of {pair}", (f_st, np.arcsinh(50 * f_st)), ("F_ST", "asinh(50 F_ST)")
            )
            if len(p) == 2:
                a, b = (np.searchsorted(_JOINT, p[name], "right") - 1 for name in (first, second))
                cells = np.bincount(a * len(_JOINT) + b, minlength=len(_JOINT) ** 2)
                names = [divmod(at, len(_JOINT)) for at in range(len(cells))]
                yield Named(
                    f"root of the joint spectrum of {pair} in bin {{}}", np.sqrt(cells), names
                )


def _codes(sites: int) -> Array:
    """Whole numbers, whose sums over two different haplotypes hardly ever agree, and are exact."""
    return np.asarray(
        np.arange(1, sites + 1, dtype=np.uint64) ** 3 * 0x9E3779B97F4A7C15 >> 28, float
    )


def _of_individuals(calls: Array) -> Iterator[Named]:
    """Of calls (sites, individuals). Individuals are put in an order of their own first."""
    codes, loads = _codes(len(calls)) @ calls, calls.sum(axis=0, dtype=float)
    shares = np.unique(codes, return_counts=True)[1] / len(codes)
    yield Named("root of the number of haplotypes", np.sqrt(len(shares)))
    yield Named("log homozygosity of the haplotypes", np.log(shares @ shares))
    yield Named("share of the commonest haplotype", shares.max())
    yield Named(
        "sd of the individuals' derived alleles, over the root of their mean",
        sd(loads) / np.sqrt(mean(loads)),
    )
    chosen = np.lexsort((codes, loads))[:: len(codes) // _MAX_COMPARED + 1]
    some = calls[:: len(calls) // _MAX_COMPARED_SITES + 1, chosen].astype(float)
    gram = some.T @ some
    pairs = (gram.diagonal() + gram.diagonal()[:, None] - 2 * gram)[np.triu_indices(len(gram), 1)]
    yield quantiles("the root of pairwise differences", np.sqrt(pairs))
    yield Named("variation of pairwise differences", sd(pairs) / mean(pairs))
    centred = some - mean(some, 1)[:, None]
    sizes = np.linalg.eigvalsh(centred.T @ centred)[::-1]
    shares = (np.append(sizes, [0, 0])[:3] / sizes.sum()).round(9)
    yield Named("share of principal component {}", shares, (1, 2, 3))
    standard = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9)
    total = ((standard.T @ standard) ** 2).sum() - len(some)
    yield Named("mean r^2 of all pairs of sites", total / np.float64(len(some) * (len(some) - 1)))

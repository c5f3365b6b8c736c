"""Which estimator guides a round, and which are fitted in the end."""

from dataclasses import replace
from functools import partial

import numpy as np

from lookalike.errors import InputError
from lookalike.estimators.archive import Archive
from lookalike.estimators.contest import Contest, Guide
from lookalike.estimators.emulator.atlas import fewest_runs
from lookalike.estimators.error import marginal_errors
from lookalike.estimators.factorised.estimator import FactorisedFit, factorises, fit_factorised
from lookalike.estimators.interface import (
    EMULATOR,
    FACTORISED,
    LIKELIHOOD,
    MAX_PARAMETERS,
    REGRESSION,
    Fit,
    Space,
)
from lookalike.estimators.neural.coordinates import Coordinates
from lookalike.estimators.neural.region import holding_enough, last_region
from lookalike.estimators.novelty import never_matched, novelty
from lookalike.estimators.proposal import Proposal
from lookalike.estimators.readings import Weighed, weigh_readings
from lookalike.estimators.regression.estimator import fit_regression
from lookalike.estimators.regression.fit import RegressionFit
from lookalike.estimators.robust.assessment import Assessment
from lookalike.estimators.robust.fitting import assess_archive, fit_kept, without_misfits
from lookalike.estimators.table import MIN_SIMULATIONS, TABLE
from lookalike.estimators.trusted import trusted_summaries
from lookalike.numerics.scaling import standardised
from lookalike.support.arrays import effective_size

_MIN_USABLE = 20  # Simulations, for the regression.
_MIN_TO_GUIDE = 500  # Simulations. With fewer, the regression cannot tell summaries apart.
_MIN_RELATIVE_ESS = 0.2  # With less, the regression's posterior lies in the tail of its fit.
_MAX_GODAMBE = 1.5  # A product that needs more tempering has lost information.
_SMALL_ERROR = 0.06  # In posterior sds. The networks would not be measurably better.
_MIN_ESS_ALONE = 1500  # With fewer particles, their own noise is about half of that.
_TYPICAL = 0.9  # A quantile of Mahalanobis distances. A misfit that matters lies far beyond it.


class Estimators:
    """The estimators that the user's `learner` allows for one prior, and whether they are to be
    `robust`."""

    def __init__(self, learner: str, space: Space, *, robust: bool = False) -> None:
        self.space, self._learner, self.robust = space, learner, robust
        self.trains_networks = learner != REGRESSION
        self.coordinates = Coordinates(space)

    def applies(self, name: str, archive: Archive) -> bool:
        """Whether the table allows this estimator."""
        row = TABLE[name]
        is_allowed = self._learner in row.learners and archive.z.shape[1] <= row.parameters
        return is_allowed and row.takes(archive, self.coordinates)

    @property
    def fewest_simulations(self) -> int:
        """From which any of them can learn."""
        return fewest_runs(len(self.space.integers)) if self._needs_emulator else _MIN_USABLE

    def require_any(self, archive: Archive) -> None:
        """Refuse data that none of them takes."""
        if self._needs_emulator and not archive.has_vector:
            raise InputError(
                f"The model has {len(self.space.integers)} free parameters. Beyond "
                f"{MAX_PARAMETERS}, infer needs outputs of one fixed shape, where each value has "
                "a place of its own. If these are such, declare features=features.vector(). "
                'Otherwise fix some parameters, or pass learner="regression", which is slow and '
                "rough with so many."
            )

    @property
    def _needs_emulator(self) -> bool:
        return self.trains_networks and len(self.space.integers) > MAX_PARAMETERS

    def weigh(self, archive: Archive) -> Weighed:
        """Its readings, by the simulations near the posterior."""
        if not archive.readings:
            return Weighed(archive)
        near = np.flatnonzero(last_region(archive, self.coordinates).contains(archive.z))
        return weigh_readings(archive, self.coordinates.smooth(archive.z), near)

    def trusted(self, archive: Archive) -> Archive:
        """Without the summaries that would mislead on these data. A likelihood of the data's own
        values needs none."""
        kept = archive.conditionals
        has_values = archive.has_vector or (kept.blocks and kept.see_whole_past and kept.are_values)
        if has_values or not self.trains_networks:
            return archive
        near = np.flatnonzero(last_region(archive, self.coordinates).contains(archive.z))
        return trusted_summaries(archive, self.coordinates.smooth(archive.z), near)

    def guide(self, archive: Archive, rng: np.random.Generator, holder: str = "") -> Guide:
        """A quick fit, around whose posterior the next round simulates. A robust one is of the data
        that are not set aside, and is as wide as their dispersion calls for. The `holder` is the
        winner of an earlier contest, if that still stands."""
        archive = self.weigh(archive).archive
        if not self.robust or len(archive.z) < MIN_SIMULATIONS:
            return self._plain_guide(archive, rng, holder)
        is_curve = archive.has_vector and archive.conditionals.need_memory
        if is_curve or not has_single_values(archive, self.coordinates):
            kept = self.kept(archive, assess_archive(archive, self.coordinates, rough=True), rng)
            return self._plain_guide(kept, rng, holder)
        fit = fit_factorised(archive, self.coordinates, rng, final=False)
        assessment, fit = fit_kept(fit, fit.particles, self.coordinates, rng, final=False)
        return Guide(fit.flattened(assessment.widening(fit.particles).max() ** 2))

    def kept(self, archive: Archive, found: Assessment | None, rng: np.random.Generator) -> Archive:
        """Without the misfits. If they have led the rounds astray, it is to be learned around what
        the rest gives over the whole prior."""
        kept = without_misfits(archive, found)
        if found is None or not found.astray:
            return kept
        everywhere = kept.around(Proposal.prior(kept.z.shape[1]))
        name = LIKELIHOOD if self.applies(LIKELIHOOD, kept) else EMULATOR
        fit = self._fit(name, everywhere, rng, final=False)
        return kept.around(holding_enough(fit.propose(rng), kept.z, self.coordinates))

    def _plain_guide(self, archive: Archive, rng: np.random.Generator, holder: str) -> Guide:
        """The regression is the quickest, and guides unless the data are a vector or a series, of
        which its summaries lose too much. Nor does it where they stand out from the simulations,
        since it would then lead the rounds to another place than the final likelihood needs."""
        if not self.trains_networks or len(archive.z) < MIN_SIMULATIONS:
            return Guide(fit_regression(archive, self.space, final=False))
        if self.applies(EMULATOR, archive):
            if holder and self.applies(holder, archive):
                return Guide(self._fit(holder, archive, rng, final=False), holder)
            return self._contest(archive, rng).winner()
        by_regression = len(archive.z) >= _MIN_TO_GUIDE and not _is_vector_or_series(archive)
        by_regression = by_regression and is_typical(archive, self.coordinates)
        if by_regression and (fit := self._regression(archive, final=False)):
            return Guide(fit)
        name = FACTORISED if self.applies(FACTORISED, archive) else LIKELIHOOD
        return Guide(self._fit(name, archive, rng, final=False))

    def final_fits(self, archive: Archive, rng: np.random.Generator) -> dict[str, Fit]:
        """Every estimator that applies, by name, but for those that could add nothing: the others
        where the regression cannot be bettered, the clear loser of the emulator and the networks,
        and the likelihood of summaries where the factorised one leaves it nothing to do."""
        if not self.trains_networks or len(archive.z) < MIN_SIMULATIONS:
            return {REGRESSION: fit_regression(archive, self.space, final=True)}
        fits: dict[str, Fit] = {}
        if regression := self._regression(archive, final=True):
            fits[REGRESSION] = regression
            if regression.exact:
                return fits
            enough = effective_size(regression.particles.weights) >= _MIN_ESS_ALONE
            if enough and not _is_vector_or_series(archive):
                # Quick fits to the halves would overstate so small an error.
                refit = partial(fit_regression, space=self.space, final=True)
                fits[REGRESSION] = regression = replace(regression, refit=refit)
                if self._is_accurate(regression):
                    return fits
        beaten = self._contest(archive, rng).beaten() if self.applies(EMULATOR, archive) else set()
        for name in (EMULATOR, FACTORISED):
            if name not in beaten and self.applies(name, archive):
                fits[name] = self._fit(name, archive, rng, final=True)
        # One estimator alone has no other to disagree with.
        if LIKELIHOOD not in beaten and (len(fits) == 1 or not has_seen_all(fits)):
            fits[LIKELIHOOD] = self._fit(LIKELIHOOD, archive, rng, final=True)
        return fits

    def _fit(self, name: str, archive: Archive, rng: np.random.Generator, *, final: bool) -> Fit:
        return TABLE[name].fit(archive, self.coordinates, rng, final=final)

    def _contest(self, archive: Archive, rng: np.random.Generator) -> Contest:
        names = [name for name in (EMULATOR, LIKELIHOOD, FACTORISED) if self.applies(name, archive)]
        return Contest(
            names, partial(self._fit, archive=archive, rng=rng, final=False), archive, rng
        )

    def _regression(self, archive: Archive, *, final: bool) -> RegressionFit | None:
        """None where it does not apply, or its fit shows that it will not do. It blurs whole
        numbers, unless exact matches need no moving."""
        if not self.applies(REGRESSION, archive):
            return None
        fit = fit_regression(archive, self.space, final=final)
        if final and self.space.integers.any() and not fit.exact:
            return None
        return fit if fit.relative_ess >= _MIN_RELATIVE_ESS else None

    def _is_accurate(self, fit: RegressionFit) -> bool:
        particles = fit.particles
        errors = marginal_errors(self.space, particles, fit.log_likelihood_errors(particles.points))
        return bool(errors.mean() <= _SMALL_ERROR)


def has_seen_all(fits: dict[str, Fit]) -> bool:
    """Whether a factorised likelihood has seen all there is, so that the likelihood of summaries
    could add only noise."""
    if not isinstance(fit := fits.get(FACTORISED), FactorisedFit) or fit.archive.has_vector:
        return False
    kept = fit.archive.conditionals
    is_complete = kept.are_complete and kept.are_values
    is_complete = is_complete and not any(each.has_conditionals for each in fit.archive.readings)
    return is_complete and fit.density.godambe <= _MAX_GODAMBE


def has_single_values(archive: Archive, coordinates: Coordinates) -> bool:
    """Whether the observed values can be assessed one by one."""
    has_few = archive.z.shape[1] <= TABLE[FACTORISED].parameters
    return has_few and archive.conditionals.are_values and factorises(archive, coordinates)


def is_typical(archive: Archive, coordinates: Coordinates) -> bool:
    """Whether the observed summaries are like those of most simulations near the posterior."""
    summaries = archive.summaries[last_region(archive, coordinates).contains(archive.z)]
    return not never_matched(summaries) and novelty(standardised(summaries), _TYPICAL) < 1


def _is_vector_or_series(archive: Archive) -> bool:
    return archive.has_vector or archive.conditionals.need_memory

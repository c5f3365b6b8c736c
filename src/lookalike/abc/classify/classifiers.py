"""The classifiers that a user can name, and the order in which a list of them is tried."""

import math
import numbers
from dataclasses import KW_ONLY, dataclass
from typing import Any

from lookalike.errors import InputError, suggest, whole_number
from lookalike.support import stored_names

# Cheapest first.
_KINDS = ("l2-svm", "l1-svm", "l2-logistic", "l1-logistic")
GAUSSIAN = ("lda", "qda")


@stored_names.POLYNOMIAL.in_pickles
@dataclass(frozen=True)
class Polynomial:
    """A linear classifier on Chebyshev polynomials of the whitened columns.

    Parameters
    ----------
    kind
        ``"l1-logistic"``, ``"l2-logistic"``, ``"l1-svm"`` or ``"l2-svm"``.
    C
        The weight of the losses against the penalty, as in LIBLINEAR.
    degree
        The highest polynomial of each column. Columns are not multiplied with each other.
    """

    kind: str
    _: KW_ONLY
    C: float = 1
    degree: int = 9

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise InputError(f"There is no kind {self.kind!r}. " + suggest(self.kind, _KINDS))
        if not isinstance(self.C, numbers.Real) or not 0 < self.C < math.inf:
            raise InputError(f"C must be a positive number, not {self.C!r}.")
        object.__setattr__(self, "degree", whole_number("degree", self.degree))

    def __str__(self) -> str:
        degree = "" if self.degree == 9 else f" degree={self.degree}"
        return f"{self.kind} C={self.C:g}{degree}"


_MAX_RULE = (*GAUSSIAN, *(Polynomial(kind, C=C) for C in (0.1, 1, 10) for kind in _KINDS))
_NAMED: dict[str, tuple[Any, ...]] = {
    **{name: (name,) for name in GAUSSIAN},
    **{kind: (Polynomial(kind),) for kind in _KINDS},
    "max": _MAX_RULE,
}


def resolve(classifier: Any, log_loss: bool) -> tuple[Any, ...]:
    """The members of a `classifier=` argument, cheapest first."""
    if isinstance(classifier, list | tuple):
        if not classifier:
            raise InputError('The list of classifiers is empty. Name one, or use "max".')
        members = [member for each in classifier for member in resolve(each, log_loss)]
        distinct = [m for at, m in enumerate(members) if m not in members[:at]]
        return tuple(sorted(distinct, key=_cost))
    if isinstance(classifier, str):
        if classifier not in _NAMED:
            raise InputError(
                f"There is no classifier {classifier!r}. " + suggest(classifier, _NAMED)
            )
        if classifier == "max" and log_loss:
            return tuple(filter(_gives_probabilities, _MAX_RULE))
        found = _NAMED[classifier]
    elif isinstance(classifier, Polynomial) or _is_external_classifier(classifier):
        found = (classifier,)
    else:
        raise InputError(
            f"{classifier!r} is not a classifier. Give one of {', '.join(_NAMED)}, a Polynomial, "
            "an instance of a scikit-learn classifier, or a list of these."
        )
    if log_loss and not _gives_probabilities(found[0]):
        raise InputError(
            f'{label(found[0])} gives no probabilities, which score="log-loss" needs. Use a '
            'logistic classifier, LDA or QDA, or score="accuracy".'
        )
    return found


def label(member: Any) -> str:
    """A member's name in reports."""
    return " ".join(str(member).split())


def _is_external_classifier(candidate: Any) -> bool:
    if isinstance(candidate, type) or not hasattr(candidate, "__sklearn_tags__"):
        return False
    from sklearn.base import is_classifier

    return bool(is_classifier(candidate))


def _gives_probabilities(member: Any) -> bool:
    if isinstance(member, Polynomial):
        return member.kind.endswith("logistic")
    return isinstance(member, str) or hasattr(member, "predict_proba")


def _cost(member: Any) -> tuple[float, ...]:
    if isinstance(member, Polynomial):
        return 1, member.degree, member.C, _KINDS.index(member.kind)
    return (0, GAUSSIAN.index(member)) if isinstance(member, str) else (2,)

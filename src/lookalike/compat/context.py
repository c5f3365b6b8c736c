"""The class by which the third release pickled the second's contexts, once it had loaded them."""


class MovingAverageContext:
    """It only holds attributes, from which `compat.estimators` builds a context anew."""

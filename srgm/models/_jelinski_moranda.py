"""The Jelinski-Moranda model."""

from srgm.models._jm_family import JMFamily


class JelinskiMoranda(JMFamily):
    """N equal faults, each fixed when it causes a failure.

    The gap before failure i is exponential with rate phi (N - i + 1).

    Parameters
    ----------
    inference : str or Strategy, default="mle"
        See `srgm.inference`.

    Attributes
    ----------
    n_faults_ : float
        The faults at the start of the test; `inf` if the data show no growth.
    phi_ : float
        The failure rate of one fault.
    n_failures_ : int
        The failures in the training rows.
    remaining_faults_ : float
        `n_faults_` less the highest failure number seen.
    has_growth_ : bool
    params_ : dict
    log_likelihood_, aic_, bic_ : float
    inference_ : Strategy
        The strategy that was used.

    Examples
    --------
    >>> from srgm import JelinskiMoranda
    >>> from srgm.datasets import load_musa
    >>> X, y = load_musa("sys1", return_X_y=True)
    >>> round(JelinskiMoranda().fit(X, y).n_faults_, 2)
    141.9
    """

    _is_exponential = _takes_ties = True

"""Every model's posterior beside a plain, fine grid over the textbook formulas.

Time runs in the unit in which each default prior is stated. A formula gives each row's hazard and
cumulative hazard at unit scale, and the hazard at the end.
"""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special

import srgm
from tests.helpers import GAP_MODELS, SERIES, sweep, without_zeros

# A grid coordinate's range, its map to the parameter, and the log prior in that coordinate.
RATE = (0, 21), np.expm1, np.negative
ODDS = (0, 46), np.expm1, np.negative
DECAY = (0, 5.3), np.expm1, np.negative
SHAPE = (-3, 3), np.exp, lambda s: -2 * s**2
LEFT = (0, 1), lambda s: 1 / s - 1, np.zeros_like  # As a share of the failures seen.
NONE = (0, 1e-9), np.ones_like, np.zeros_like


def weibull(level, shape, t):
    # A fraction of a fault is a whole one that exists with that probability.
    exists = np.minimum(level[..., -1], 1) if np.all(level[..., 0] > 1) else 1
    power = 1 / shape[..., 0]
    mean = special.gamma(1 + power) * (level[..., -1] / exists) ** -power / exists
    return level[..., :-1] * shape * t ** (shape - 1), level[..., :-1] * t**shape, 1 / mean


def faults(left, n):
    return n * (1 + left) - np.arange(n + 1)


def geometric(decay, n):
    return np.exp(-decay * np.arange(n + 1) / n)


def littlewood_verrall(growth, dispersion, t):
    psi = (1 + growth * np.arange(len(t) + 1) / len(t)) / (1 + growth / 2) / dispersion
    return 1 / (psi[..., :-1] + t), np.log1p(t / psi[..., :-1]), 1 / psi[..., -1]


def littlewood(decay, left, t):
    times, level = np.append(0, np.cumsum(t)) / t.sum(), faults(left, len(t))
    hazard = level[..., :-1] * decay / (1 + decay * times[1:])
    now = (level[..., -1:] * decay / (1 + decay))[..., 0] / len(t)
    return hazard, level[..., :-1] * np.diff(np.log1p(decay * times)), now


def poisson(mean):
    def formulas(x, y, t):
        times = np.cumsum(t) / t.sum()
        rate = mean(times + 1e-30j, x, y).imag / 1e-30
        return rate, mean(np.ones(1), x, y), rate[..., -1] / len(t)

    return formulas


def inflection(t, b, odds):
    return -np.expm1(-b * t) / (1 + (np.expm1(b) / odds - 1) * np.exp(-b * t))


CASES = {
    srgm.ConstantRate(): (NONE, NONE, lambda x, y, t: weibull(x * y * np.ones(len(t) + 1), y, t)),
    srgm.JelinskiMoranda(): (LEFT, NONE, lambda x, y, t: weibull(faults(x, len(t)), y, t)),
    srgm.ImperfectDebuggingJM(0.8): (LEFT, NONE, lambda x, y, t: weibull(faults(x, len(t)), y, t)),
    srgm.SchickWolverton(): (LEFT, NONE, lambda x, y, t: weibull(faults(x, len(t)), 2 * y, t)),
    srgm.GeneralizedJM(): (LEFT, SHAPE, lambda x, y, t: weibull(faults(x, len(t)), y, t)),
    srgm.MorandaGeometric(None): (
        DECAY,
        SHAPE,
        lambda x, y, t: weibull(geometric(x, len(t)), y, t),
    ),
    srgm.LittlewoodVerrall(): (RATE, ((0, 9.2), *RATE[1:]), littlewood_verrall),
    srgm.Littlewood(): (RATE, LEFT, littlewood),
    srgm.GoelOkumoto(): (DECAY, NONE, poisson(lambda t, b, _: -np.expm1(-b * t))),
    srgm.MusaOkumoto(): (RATE, NONE, poisson(lambda t, b, _: np.log(1 + b * t))),
    srgm.DelayedSShaped(): (DECAY, NONE, poisson(lambda t, b, _: 1 - (1 + b * t) * np.exp(-b * t))),
    srgm.CrowAMSAA(): (SHAPE, NONE, poisson(lambda t, b, _: t**b)),
    srgm.WeibullNHPP(): (DECAY, SHAPE, poisson(lambda t, b, c: -np.expm1(-b * t**c))),
    srgm.InflectionSShaped(): (DECAY, ODDS, poisson(inflection)),
    srgm.LifetimeNHPP("gompertz"): (
        ((0, np.log(101)), *RATE[1:]),
        DECAY,
        poisson(lambda t, b, d: -np.expm1(-d * np.expm1(b * t) / np.expm1(b))),
    ),
}


def on_a_grid(first, second, formulas, t, boxes, points):
    counts = [
        1 if axis is NONE else points * (8 if second is NONE else 1) for axis in (first, second)
    ]
    xs, ys = (
        low + (high - low) * (np.arange(n) + 0.5) / n
        for (low, high), n in zip(boxes, counts, strict=True)
    )
    logs, exposures, rates = np.empty((3, len(xs), len(ys)))
    for row, x in enumerate(xs[:, None, None]):
        hazard, cumulative, rates[row] = formulas(first[1](x), second[1](ys)[:, None], t)
        exposures[row] = cumulative.sum(axis=-1)
        logs[row] = np.log(hazard).sum(axis=-1) - len(t) * np.log(exposures[row])
    logs = np.fmax(logs + first[2](xs)[:, None] + second[2](ys), -np.inf)
    return xs, ys, np.exp(logs - logs.max()), exposures, rates


@np.errstate(all="ignore")
def rate_quantiles(first, second, formulas, gaps, power):
    """The failure rate is proportional to this power of the scale, which is gamma at each node."""
    t, boxes = gaps / gaps.mean(), [first[0], second[0]]
    xs, ys, mass, *_ = on_a_grid(first, second, formulas, t, boxes, 90)
    for place, (nodes, (low, high)) in enumerate(zip((xs, ys), boxes.copy(), strict=True)):
        matter, margin = nodes[mass.max(axis=1 - place) > 1e-9], 2 * (high - low) / len(nodes)
        boxes[place] = max(matter[0] - margin, low), min(matter[-1] + margin, high)
    _, ys, mass, exposures, rates = on_a_grid(first, second, formulas, t, boxes, 180)
    shape = second[1](ys) if power is None else power
    # The other nodes cannot move the sum below, and the incomplete gamma function is slow.
    mass, exposures, rates, shape = (
        np.broadcast_to(x, mass.shape)[mass > 1e-16] for x in (mass, exposures, rates, shape)
    )

    def below(log_rate, share):
        scale = (np.exp(log_rate) / rates) ** shape
        return np.nansum(mass * special.gammainc(len(t), scale * exposures)) / mass.sum() - share

    ends = [optimize.brentq(below, -30, 30, (share,), xtol=1e-5) for share in (0.05, 0.95)]
    return np.exp(ends) / gaps.mean()


@pytest.mark.parametrize(
    ("model", "part"), sweep(CASES, [("nlr", 12), ("musa_sys1", 100), ("musa_ss3", 278)]), ids=repr
)
def test_credible_intervals_match_a_fine_grid(model, part):
    series, length = part
    gaps, (first, second, formulas) = without_zeros(SERIES[series]).y[:length], CASES[model]
    shapes = {srgm.SchickWolverton: 2, srgm.GeneralizedJM: None, srgm.MorandaGeometric: None}
    expected = rate_quantiles(first, second, formulas, gaps, shapes.get(type(model), 1))
    fit = model.set_params(inference="bayes").fit(srgm.FailureData.from_gaps(gaps))
    assert fit.confidence_interval("failure_rate", 0.9) == approx(expected, rel=0.01)


@pytest.mark.parametrize(("series", "length"), [("nlr", 12), ("musa_ss3", 278)])
def test_the_change_point_matches_a_fine_grid(series, length):
    t = without_zeros(SERIES[series]).y[:length]
    level = faults(LEFT[1]((np.arange(4000) + 0.5) / 4000)[:, None], length)
    before, tau = np.cumsum(level[:, :-1] * t, axis=1), np.arange(2, length - 1)
    after, late = before[:, -1:] - before[:, tau - 1], length - tau
    logs = np.log(level[:, :-1]).sum(axis=1, keepdims=True) - tau * np.log(before[:, tau - 1])
    logs += special.gammaln(tau) + special.gammaln(late) - late * np.log(after)
    mass = special.softmax(logs)
    fit = srgm.ChangePointJM(inference="bayes").fit(srgm.FailureData.from_gaps(t))
    ends = fit.confidence_interval("failure_rate", 0.9)
    below = [np.sum(mass * special.gammainc(late, end * after / level[:, -1:])) for end in ends]
    assert below == approx([0.05, 0.95], abs=2e-3)


def test_every_model_has_a_case():
    assert {srgm.ChangePointJM, *map(type, CASES)} == set(GAP_MODELS)

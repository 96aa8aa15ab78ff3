"""Likelihood-ratio intervals of models with two parameters beside the scale, by brute force."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import srgm

CUT = stats.chi2.ppf(0.95, 1) / 2
MISSION = 0.02


def lifetime(family, cdf, log_pdf, c, duration):
    truth = srgm.LifetimeNHPP.from_params(family=family, a=300, b=1, c=c)
    return truth, duration, cdf, log_pdf


def of_log_time(law):
    return (
        lambda x, c: law.cdf(c * np.log(x)),
        lambda x, c: law.logpdf(c * np.log(x)) + np.log(c / x),
    )


# The true model, the length of its test, and the cdf and the log density of x = b t.
CURVES = {
    "gamma": lifetime("gamma", lambda x, c: special.gammainc(c, x), stats.gamma.logpdf, 2, 6),
    "lognormal": lifetime("lognormal", *of_log_time(stats.norm), 1.5, 4),
    "loglogistic": lifetime("loglogistic", *of_log_time(stats.logistic), 2.5, 4),
    "frechet": lifetime("frechet", *of_log_time(stats.gumbel_r), 2, 5),
    "pareto": lifetime("pareto", stats.lomax.cdf, stats.lomax.logpdf, 1, 60),
    "normal": lifetime(
        "normal",
        lambda x, c: (stats.norm.cdf(x - c) - stats.norm.cdf(-c)) / stats.norm.cdf(c),
        lambda x, c: stats.norm.logpdf(x - c) - stats.norm.logsf(-c),
        2,
        4,
    ),
    "gumbel": lifetime(
        "gumbel",
        lambda x, c: (np.exp(-c * np.exp(-x)) - np.exp(-c)) / -np.expm1(-c),
        lambda x, c: np.log(c / -np.expm1(-c)) - x - c * np.exp(-x),
        8,
        5,
    ),
    "gompertz": lifetime("gompertz", stats.gompertz.cdf, stats.gompertz.logpdf, 0.1, 3.6),
    "weibull": (
        srgm.WeibullNHPP.from_params(a=300, b=1, c=2),
        1.8,
        stats.weibull_min.cdf,
        stats.weibull_min.logpdf,
    ),
    "inflection": (
        srgm.InflectionSShaped.from_params(a=300, b=1, psi=12),
        5.5,
        lambda x, c: -np.expm1(-x) / (1 + c * np.exp(-x)),
        lambda x, c: np.log1p(c) - x - 2 * np.log1p(c * np.exp(-x)),
    ),
}
QUICK = ("pareto", "weibull", "inflection")


def in_the_region(profile, points=(61, 41, 61, 161)):
    """Return the two positive parameters, and the spare log likelihood, on a grid over the region.

    Each grid spans the part of the one before that comes near the region.
    """
    boxes = [(5e-3, 200)] * 2
    for size in points:
        axes = [np.geomspace(*box, size) for box in boxes]
        first, second = np.meshgrid(*axes, indexing="ij")
        with np.errstate(all="ignore"):
            heights = np.array([profile(*row[..., None]) for row in np.stack([first, second], 1)])
        heights = np.where(np.isfinite(heights), heights, -np.inf)
        slack = heights - heights.max() + CUT
        near = np.nonzero(slack > -1.5)
        boxes = [
            (axis[i.min()] * (axis[0] / axis[3]), axis[i.max()] * (axis[3] / axis[0]))
            for axis, i in zip(axes, near, strict=True)
        ]
    inside = slack >= 0
    assert inside.sum() == inside[1:-1, 1:-1].sum(), "The grid cuts the region."
    return first[inside], second[inside], slack[inside]


def scale_ratios(slack, n):
    """The two multiples r of the best scale that use up the slack: n (r - 1 - log r) = slack."""
    ratios = np.geomspace(0.2, 3, 4001)
    signed = np.sign(ratios - 1) * np.sqrt(n * (ratios - 1 - np.log(ratios)))
    return np.interp(np.sqrt(slack) * [[-1], [1]], signed, ratios)


def assert_same_intervals(fit, expected):
    for name, values in expected.items():
        mission = {"mission_time": MISSION} if name == "reliability" else {}
        ours, logs = np.log(fit.confidence_interval(name, **mission)), np.log(values)
        # That is two or three steps of the grid.
        assert ours == approx([logs.min(), logs.max()], abs=0.015 * np.ptp(logs)), name


seeds = pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))]
)


@seeds
@pytest.mark.parametrize(
    "curve",
    [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in CURVES],
)
def test_poisson_processes(curve, seed):
    truth, end, cdf, log_pdf = CURVES[curve]
    data = truth.sample(duration=end, random_state=seed)
    n = len(data)
    b, c, slack = in_the_region(
        lambda b, c: (
            (log_pdf(b * data.times, c) + np.log(b)).sum(axis=1) - n * np.log(cdf(b * end, c)[:, 0])
        )
    )
    a = n / cdf(b * end, c) * scale_ratios(slack, n)
    expected = {
        "a": a,
        "b": b**c if curve == "weibull" else b,
        "psi" if curve == "inflection" else "c": c,
        "remaining_faults": a * (1 - cdf(b * end, c)),
        "failure_rate": a * b * np.exp(log_pdf(b * end, c)),
        "reliability": np.exp(-a * (cdf(b * (end + MISSION), c) - cdf(b * end, c))),
    }
    assert_same_intervals(type(truth)(**truth.get_params()).fit(data), expected)


@seeds
@pytest.mark.parametrize(("trend", "power"), [("linear", 1), ("quadratic", 2)])
def test_littlewood_verrall(trend, power, seed):
    truth = srgm.LittlewoodVerrall.from_params(trend=trend, alpha=1.5, beta0=1, beta1=20.0**-power)
    data = truth.sample(n_failures=200, random_state=seed)
    n, rise = len(data), np.arange(1, len(data) + 1) ** power - 1

    def profile(first, beta1):
        psi = first + beta1 / 10**power * rise
        return -np.log(psi + data.y).sum(axis=1) - n * np.log(np.log1p(data.y / psi).sum(axis=1))

    first, beta1, slack = in_the_region(profile)
    beta1 = beta1 / 10**power
    exposure = np.log1p(data.y / (first[:, None] + beta1[:, None] * rise)).sum(axis=1)
    alpha, psi = n / exposure * scale_ratios(slack, n), first + beta1 * ((n + 1) ** power - 1)
    expected = {
        "alpha": alpha,
        "beta0": first - beta1,
        "beta1": beta1,
        "failure_rate": alpha / psi,
        "reliability": (1 + MISSION / psi) ** -alpha,
    }
    assert_same_intervals(srgm.LittlewoodVerrall(trend).fit(data), expected)

import itertools
import tracemalloc

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import bayespop as bp
from bayespop.info.population.closed_forms import FORMS

information = bp.info.mutual_information
COUNTS = np.arange(400)
PRIOR = np.array([0.1, 0.2, 0.3, 0.4])
RATES = np.array([[0.0, 3.0], [1.0, 0.5], [4.0, 2.0], [2.5, 2.2]])
CHANCES = np.array([[0.0, 0.3], [1.0, 0.5], [0.4, 0.9], [0.5, 0.6]])
PHI = np.array([0.2, 0.6])
# noise: (rates, keywords, pmf of shape (stimuli, neurons, counts))
CASES = {
    "poisson": (RATES, {}, stats.poisson.pmf(COUNTS, RATES[..., None])),
    "bernoulli": (CHANCES, {}, stats.bernoulli.pmf(COUNTS, CHANCES[..., None])),
    "negative-binomial": (
        RATES,
        {"overdispersion": PHI},
        stats.nbinom.pmf(COUNTS, 1 / PHI[:, None], 1 / (1 + PHI * RATES)[..., None]),
    ),
}


def from_matrix(matrix, prior, alpha=1.0):
    inner = ((prior / prior[:, None]) ** alpha * np.exp(-matrix)).sum(axis=1)
    return stats.entropy(prior) - prior @ np.log(inner)


def skew(p, q, beta):
    with np.errstate(divide="ignore"):
        return -np.log((p ** (1 - beta) * q**beta).sum(axis=-1)).sum(axis=-1)


def random_code(rng, noise):
    shape = rng.integers(2, 7), rng.integers(1, 4)
    rates = rng.uniform(0, 1 if noise == "bernoulli" else 6, shape) * (rng.random(shape) > 0.2)
    keywords = {"overdispersion": rng.uniform(0, 0.3)} if noise == "negative-binomial" else {}
    return rates, rng.dirichlet(np.ones(shape[0])), keywords | {"noise": noise}


@pytest.mark.parametrize("noise", CASES)
def test_every_method_matches_sums_over_counts(noise):
    rates, keywords, pmf = CASES[noise]

    def found(method, **more):
        return information(rates, PRIOR, method, noise=noise, **keywords, **more)

    near = np.where(COUNTS < 120, pmf, 0)  # further out SciPy's pmf underflows unevenly
    kl = np.array([[stats.entropy(p, q, axis=-1).sum() for q in near] for p in near])
    assert found("I_u") == pytest.approx(from_matrix(kl, PRIOR), abs=1e-10)
    assert found("I_e") == pytest.approx(from_matrix(kl / np.e, PRIOR), abs=1e-10)
    lower = from_matrix(skew(pmf[:, None], pmf, 0.3), PRIOR, 0.7)
    assert found("I_beta_alpha", beta=0.3, alpha=0.7) == pytest.approx(lower, abs=1e-10)

    def chernoff(p, q):
        if np.isinf(skew(p, q, 0.5)):
            return np.inf
        options = {"bounds": (0, 1), "method": "bounded", "options": {"xatol": 1e-10}}
        return -optimize.minimize_scalar(lambda beta: -skew(p, q, beta), **options).fun

    matrix = np.array([[chernoff(p, q) for q in pmf] for p in pmf])
    assert found("chernoff") == pytest.approx(from_matrix(matrix, PRIOR), abs=1e-7)

    joint = (pmf[:, 0, :, None] * pmf[:, 1, None, :]).reshape(len(pmf), -1)
    truth = stats.entropy(PRIOR @ joint) - PRIOR @ stats.entropy(joint, axis=1)
    assert found("exact") == pytest.approx(truth, abs=1e-10)
    estimate, error = found("monte_carlo", samples=20_000, random_seed=0, return_error=True)
    assert abs(estimate - truth) < 4 * error < 0.02


def test_correlated_gaussian_responses():
    means, cov = np.array([[-1.0, 0.5], [0.3, 0.1]]) + 1e6, np.array([[1.0, 0.8], [0.8, 2.0]])
    step = means[1] - means[0]
    distance = np.sqrt(step @ np.linalg.solve(cov, step))
    half, kl = np.array([0.5, 0.5]), distance**2 / 2 * (1 - np.eye(2))

    def found(method, **more):
        return information(means, method=method, noise="gaussian", cov=cov, **more)

    assert found("I_e") == pytest.approx(from_matrix(kl / np.e, half), abs=1e-8)
    assert found("I_beta_alpha", beta=0.2) == pytest.approx(from_matrix(0.16 * kl, half), abs=1e-8)
    assert found("chernoff") == pytest.approx(from_matrix(kl / 4, half), abs=1e-8)
    loss, _ = integrate.quad(
        lambda z: stats.norm.pdf(z) * np.logaddexp(0, distance * z - distance**2 / 2), -12, 12
    )
    estimate, error = found("monte_carlo", samples=20_000, random_seed=0, return_error=True)
    assert abs(estimate - (np.log(2) - loss)) < 4 * error < 0.01


@pytest.mark.parametrize("noise", CASES)
def test_theorems_1_and_2_and_the_range_of_i_e(noise):
    rng = np.random.default_rng(1)
    for _ in range(20):
        rates, prior, keywords = random_code(rng, noise)
        exact, upper, i_e = (
            information(rates, prior, m, **keywords) for m in ("exact", "I_u", "I_e")
        )
        orders = {"beta": rng.uniform(0.05, 0.95), "alpha": rng.uniform(0.1, 3)}
        assert information(rates, prior, "I_beta_alpha", **orders, **keywords) <= exact + 1e-10
        assert exact <= upper + 1e-10
        lower = information(rates, prior, "I_beta_alpha", beta=1 / np.e, **keywords)
        assert lower - 1e-12 <= i_e <= upper + 1e-12
        assert 0 <= i_e <= stats.entropy(prior) + 1e-15


@pytest.mark.parametrize("method", [*FORMS, "exact"])
def test_the_order_of_stimuli_and_neurons_does_not_matter(method):
    rng = np.random.default_rng(2)
    for _ in range(5):
        rates, prior, _ = random_code(rng, "poisson")
        rows, columns = (rng.permutation(n) for n in rates.shape)
        shuffled = information(rates[np.ix_(rows, columns)], prior[rows], method)
        assert shuffled == pytest.approx(information(rates, prior, method), abs=1e-10)


def test_equation_8_as_printed_is_no_lower_bound():
    # Rates a and b: Σ p^(1+β) p̂^(−β) = exp(a^(1+β) b^(−β) − (1+β) a + β b).
    a, b = np.array([[1.0], [8.0]]), np.array([1.0, 8.0])
    printed = from_matrix(a**1.5 / b**0.5 - 1.5 * a + 0.5 * b, np.array([0.5, 0.5]))
    assert information(a, method="I_beta_alpha") < information(a, method="exact") < printed


def step_tuning(n):
    return 10.0 * (np.linspace(-10, 10, 21)[:, None] >= np.linspace(-10, 10, n))


def test_equation_56_is_only_approximate():
    assert information(step_tuning(10)) == pytest.approx(2.24667, abs=1e-5)
    assert information(step_tuning(10), method="I_d") == pytest.approx(2.24715, abs=1e-5)


def test_i_e_lies_on_either_side_of_the_truth_and_i_d_fails_for_few_neurons():
    weak = [[5.0], [5.1]]
    assert information(weak) / information(weak, method="exact") == pytest.approx(2 / np.e, 0.01)
    gaussian = {"rates": [[0.0], [5.0]], "noise": "gaussian", "cov": [[1.0]]}
    assert information(**gaussian) > information(**gaussian, method="monte_carlo", random_seed=0)
    ramps = np.maximum(np.linspace(-10, 10, 21)[:, None] - [-10, 10], 0)
    assert information(ramps, method="I_d") > 2.5 * information(ramps, method="exact")


def test_nearest_neighbours_keep_ties_and_duplicates_despite_rounding():
    rates = np.outer([1, 1, 1.1, 1.1], np.random.default_rng(3).uniform(1, 1.2, 300))
    matrix = special.kl_div(rates[:, None], rates).sum(axis=-1)
    # Each row has one twin and two equally near neighbours, so nothing may be left out.
    expected = from_matrix(matrix / np.e, np.full(4, 0.25))
    assert information(rates, method="I_d") == pytest.approx(expected, abs=1e-10)
    ring = 2 + np.cos(2 * np.pi * (np.arange(12)[:, None] - np.arange(12)) / 12)
    step = (ring[0] * np.log(ring[0] / ring[1])).sum()
    assert information(ring, method="I_D0") == pytest.approx(np.log(12) - 2 * np.exp(-step / np.e))


@pytest.mark.parametrize("method", [*FORMS, "exact", "monte_carlo"])
def test_zero_rates_leading_dimensions_and_bits(method):
    stack = np.array([[RATES, 0 * RATES, RATES[::-1]]])
    found = information(stack, method=method, base=2, samples=2000, random_seed=0)
    assert found.shape == (1, 3)
    assert np.isfinite(found).all()
    one = information(RATES, method=method, samples=2000, random_seed=0)
    assert isinstance(one, float)
    assert found[0, 0] == pytest.approx(one / np.log(2))
    if method != "I_D0":
        assert found[0, 1] == pytest.approx(0, abs=1e-12)


def test_a_stimulus_that_never_occurs_changes_nothing():
    for method in FORMS:
        with_it = information(RATES, [0.5, 0, 0.2, 0.3], method)
        assert with_it == pytest.approx(information(RATES[[0, 2, 3]], [0.5, 0.2, 0.3], method))


def test_no_overdispersion_is_poisson():
    for method, phi in itertools.product(("I_e", "I_beta_alpha", "exact"), (0, 1e-12)):
        found = information(RATES, method=method, noise="negative-binomial", overdispersion=phi)
        assert found == pytest.approx(information(RATES, method=method), abs=1e-10)


def test_a_divergence_matrix_with_infinities():
    pmf = CASES["poisson"][2][..., :100]
    kl = np.array([[stats.entropy(p, q, axis=-1).sum() for q in pmf] for p in pmf])
    assert np.isinf(kl).any()
    for method in ("I_e", "I_u", "I_d", "I_D", "I_D0", "I_u_d"):
        found = information(divergence=kl, prior=PRIOR, method=method)
        assert found == pytest.approx(information(RATES, PRIOR, method))


def test_the_standard_error_is_the_spread_of_repeats():
    repeated = np.broadcast_to(RATES, (200, *RATES.shape))
    options = {"samples": 200, "random_seed": 4, "return_error": True}
    estimates, errors = information(repeated, PRIOR, "monte_carlo", **options)
    assert estimates.std() == pytest.approx(errors.mean(), rel=0.2)


@pytest.mark.parametrize("keywords", [{}, {"method": "I_beta_alpha", "noise": "bernoulli"}])
def test_no_array_of_stimuli_by_stimuli_by_neurons(keywords):
    rates = np.random.default_rng(5).random((150, 300))
    tracemalloc.start()
    information(rates, **keywords)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150 * rates.nbytes / 4


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"rates": -RATES}, "cannot be negative"),
        ({"rates": RATES * np.nan}, "NaN"),
        ({"rates": [1, 2]}, "stimuli, neurons"),
        ({"prior": [0.5, 0.5, 0.5, 0.5]}, "sums to 2"),
        ({"prior": [1.5, -0.5, 0, 0]}, "negative"),
        ({"prior": [0.5, 0.5]}, "each of the 4 stimuli"),
        ({"method": "I_x"}, "Choose from: I_e"),
        ({"method": "I_F"}, "use continuous_information"),
        ({"rates": None, "divergence": np.ma.masked_equal(1 - np.eye(2), 1)}, "missing"),
        ({"noise": "bernoulli"}, "at most 1"),
        ({"noise": "gaussian"}, "needs cov"),
        ({"overdispersion": 1}, "belongs to"),
        ({"noise": "negative-binomial", "overdispersion": -1}, "at least 0"),
        ({"noise": "gaussian", "cov": [[1, 2], [2, 1]]}, "positive definite"),
        ({"noise": "gaussian", "cov": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"noise": "gaussian", "cov": [np.eye(2)] * 4}, "not between stimuli"),
        ({"noise": "gaussian", "cov": np.eye(2), "method": "exact"}, "monte_carlo"),
        ({"rates": np.tile(RATES, 500), "method": "exact"}, "too many"),
        ({"rates": np.ones((1000, 101)), "method": "chernoff"}, "limited"),
        ({"beta": 1}, "beta"),
        ({"base": 1}, "base"),
        ({"return_error": True}, "monte_carlo"),
        ({"divergence": np.zeros((4, 4))}, "either"),
        ({"rates": None, "divergence": np.ones((4, 4))}, "diagonal"),
        ({"rates": None, "divergence": np.eye(2) - 1}, "negative"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(bp.InputError, match=message):
        information(**{"rates": RATES} | keywords)

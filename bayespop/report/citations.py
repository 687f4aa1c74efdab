"""The sources that a methods paragraph cites."""

from collections.abc import Iterable

# (as cited in the text, in full)
_SPARSE = (
    "Rodríguez-Domínguez & Shimazaki 2023",
    "Rodríguez-Domínguez U, Shimazaki H (2023). Alternating shrinking higher-order interactions "
    "for sparse neural population activity. Preprint.",
)
_SKEWED = (
    "Baravalle & Montani 2021",
    "Baravalle R, Montani F (2021). Heterogeneity across neural populations: its significance "
    "for the dynamics and functions of neural circuits. Physical Review E.",
)
_CONWAY_MAXWELL = (
    "Kadane 2016",
    "Kadane JB (2016). Sums of possibly associated Bernoulli variables: the Conway–Maxwell-"
    "binomial distribution. Bayesian Analysis.",
)
SPARSENESS = (
    "Waydo et al. 2006",
    "Waydo S, Kraskov A, Quian Quiroga R, Fried I, Koch C (2006). Sparse representation in the "
    "human medial temporal lobe. Journal of Neuroscience.",
)
_INFORMATION = (
    "Huang & Zhang 2019",
    "Huang W, Zhang K (2019). Approximations of Shannon mutual information for discrete "
    "variables with applications to neural population coding. Entropy.",
)
_SYNAPSES = (
    "Fan & Mysore 2024",
    "Fan X, Mysore SP (2024). Quantifying information stored in synaptic connections rather "
    "than in firing patterns of neural networks. Preprint.",
)
CROSS_VALIDATION = (
    "Vehtari et al. 2017",
    "Vehtari A et al. (2017). Practical Bayesian model evaluation using leave-one-out "
    "cross-validation and WAIC. Statistics and Computing 27(5). doi:10.1007/s11222-016-9696-4",
)
PARETO_SMOOTHING = (
    "Vehtari et al. 2024",
    "Vehtari A et al. (2024). Pareto smoothed importance sampling. Journal of Machine Learning "
    "Research 25(72).",
)

_BY_FAMILY = {
    "exponential": _SPARSE,
    "polylog": _SPARSE,
    "shifted-geometric": _SPARSE,
    "dg": _SKEWED,
    "sdg": _SKEWED,
    "com-binomial": _CONWAY_MAXWELL,
    "uniform": SPARSENESS,
    "poisson": _INFORMATION,
    "negative-binomial": _INFORMATION,
    "hebbian": _SYNAPSES,
}


def sources(models: Iterable[str]) -> list[tuple[str, str]]:
    """The papers behind these models, whose names may carry a suffix such as "-pooled"."""
    names = [f"{name}-" for name in models]
    found = (
        s for family, s in _BY_FAMILY.items() if any(n.startswith(f"{family}-") for n in names)
    )
    return list(dict.fromkeys(found))

"""The sources that a methods paragraph cites."""

from collections.abc import Iterable

# (as cited in the text, in full)
_SPARSE = (
    "Rodríguez-Domínguez & Shimazaki 2025",
    "Rodríguez-Domínguez U, Shimazaki H (2025). Modeling higher-order interactions in sparse and "
    "heavy-tailed neural population activity. Neural Computation 37:2011–2078. "
    "doi:10.1162/neco.a.35",
)
_SKEWED = (
    "Baravalle & Montani 2021",
    "Baravalle R, Montani F (2021). Heterogeneity across neural populations: its significance "
    "for the dynamics and functions of neural circuits. Physical Review E 103:042308. "
    "doi:10.1103/PhysRevE.103.042308",
)
_COMMON_INPUT = (
    "Macke et al. 2011",
    "Macke JH, Opper M, Bethge M (2011). Common input explains higher-order correlations and "
    "entropy in a simple model of neural population activity. Physical Review Letters "
    "106(20):208102.",
)
_PAIRWISE = (
    "Schneidman et al. 2006",
    "Schneidman E, Berry MJ, Segev R, Bialek W (2006). Weak pairwise correlations imply strongly "
    "correlated network states in a neural population. Nature 440:1007–1012.",
)
_POPULATION_COUPLING = (
    "Gardella et al. 2016",
    "Gardella C, Marre O, Mora T (2016). A tractable method for describing complex couplings "
    "between neurons and population rate. eNeuro 3(4):ENEURO.0160-15.2016.",
)
_CONWAY_MAXWELL = (
    "Kadane 2016",
    "Kadane JB (2016). Sums of possibly associated Bernoulli variables: the Conway–Maxwell-"
    "binomial distribution. Bayesian Analysis.",
)
SPARSENESS = (
    "Waydo et al. 2006",
    "Waydo S, Kraskov A, Quian Quiroga R, Fried I, Koch C (2006). Sparse representation in the "
    "human medial temporal lobe. Journal of Neuroscience 26(40):10232–10234.",
)
_INFORMATION = (
    "Huang & Zhang 2019",
    "Huang W, Zhang K (2019). Approximations of Shannon mutual information for discrete "
    "variables with applications to neural population coding. Entropy 21(3):243. "
    "doi:10.3390/e21030243",
)
_SYNAPSES = (
    "Fan & Mysore 2024",
    "Fan X, Mysore SP (2024). Quantifying information stored in synaptic connections rather "
    "than in firing patterns of neural networks. arXiv:2411.17692, version 1.",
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
    "dg": _COMMON_INPUT,
    "sdg": _SKEWED,
    "factor": _SKEWED,
    "pairwise": _PAIRWISE,
    "coupled": _POPULATION_COUPLING,
    "com-binomial": _CONWAY_MAXWELL,
    "uniform": SPARSENESS,
    "poisson": _INFORMATION,
    "negative-binomial": _INFORMATION,
    "hebbian": _SYNAPSES,
}


def sources(models: Iterable[str]) -> list[tuple[str, str]]:
    """The papers behind these models, whose names may carry a suffix, as "dg-ar1" does."""
    names = [f"{name}-" for name in models]
    found = (
        s for family, s in _BY_FAMILY.items() if any(n.startswith(f"{family}-") for n in names)
    )
    return list(dict.fromkeys(found))

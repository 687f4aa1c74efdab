"""Which columns of a table with a column for each unit are not units."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayespop.io.names import BEHAVIOUR_WORDS, SUMMARY_NAMES, simplified, unit_in_name, words_of

_UNIT_NOUNS = {
    *("unit", "neuron", "cell", "cluster", "channel", "electrode", "roi", "sig"),
    *("u", "n", "c", "ch", "clu", "su", "mu", "sua", "mua", ""),
}


def _stem(name: Any) -> str | None:
    """What stands before a name's first digit; None if it has no digit."""
    found = re.match(r"(\D*)\d", str(name))
    return re.sub(r"[\W_]", "", found[1]).casefold() if found else None


def unlike_the_others(columns: Sequence[Any]) -> list[Any]:
    """The columns, such as choice and rt_ms beside unit_1, unit_2, …, that are named otherwise."""
    stems = {name: _stem(name) for name in columns}
    sizes = Counter(stem for stem in stems.values() if stem is not None)
    are_called_units = sum(sizes[noun] for noun in _UNIT_NOUNS) >= 2
    are_numbered = sizes.total() >= 3 and 2 * sizes.total() > len(columns)
    have_units = 2 * sum(unit_in_name(name) is not None for name in columns) > len(columns)

    def is_unlike(name: Any) -> bool:
        if (stem := stems[name]) in _UNIT_NOUNS or (stem is not None and sizes[stem] > 2):
            return False
        if words_of(name) & {"unit", "neuron", "cell"} and stem is not None:
            return False
        if words_of(name) & BEHAVIOUR_WORDS or simplified(name) in SUMMARY_NAMES:
            return True
        if stem is not None:
            # CA1_3 and PFC_1 are numbered within areas.
            return are_called_units and not re.search(r"[A-Z]{2}|[A-Z]\d", str(name))
        if unit_in_name(name) is not None and not have_units:
            return True
        # Identified neurons have names in capitals, as AVAL beside DA01.
        return are_called_units or (are_numbered and not str(name).isupper())

    unlike = [name for name in columns if is_unlike(name)]
    return unlike if len(unlike) < len(columns) else []


def could_be_counts(column: pd.Series) -> bool:
    numbers = pd.to_numeric(column, errors="coerce").dropna().astype(float)
    return bool(((numbers >= 0) & (numbers % 1 == 0)).all())


def labels_in_disguise(counts: pd.DataFrame, stimulus: Any) -> list[Any]:
    """The columns that vary, but never between the trials of one stimulus."""
    steady = counts.groupby(stimulus).nunique().max() == 1
    return list(steady.index[steady & (counts.nunique() > 1)])


def unlike_counts(counts: np.ndarray) -> np.ndarray:
    """Which columns of trials × units vary as a trial's number, a delay or a choice does."""
    if len(counts) < 20 or counts.shape[1] < 3:
        return np.zeros(counts.shape[1], dtype=bool)
    least, most = counts.min(axis=0), counts.max(axis=0)
    counts_up = (np.diff(counts, axis=0) >= 0).all(axis=0) & (most - least > 2)
    is_huge = (least > 5 * np.median(most)) & (counts.var(axis=0) > 5 * counts.mean(axis=0))
    # A unit with one spike in a third of its trials has two in some.
    share = (counts == most).mean(axis=0)
    is_two_valued = (most - least == 1) & (share > 1 / 3) & (share * len(counts) > 15)
    return counts_up | is_huge | (is_two_valued & (np.median(most - least) > 3))

"""Which units respond to which stimuli."""

from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from bayespop._invocation import in_users_terms, option
from bayespop.data.provenance import Provenance
from bayespop.data.response_criterion import Criterion
from bayespop.data.responses import Responses
from bayespop.data.stimulus_columns import rows_look_sorted
from bayespop.data.validation import as_counts, as_numbers
from bayespop.errors import InputError

_MOST_STIMULI, _MOST_CELLS = 10_000, 10**8
_MOST_NEURONS = 100_000
_BLANK_LABELS = ("-1", "blank", "baseline", "gray", "grey", "spontaneous")
_FEWEST_BLANK_TRIALS, _FEW_BLANK_TRIALS = 5, 20
_FEW_FALSE_POSITIVES = 30


def as_false_positive_rate(rate: Any, what: str | None = None) -> float:
    """Return a probability below 1."""
    if not (isinstance(rate, Real) and 0 <= float(rate) < 1):
        what = what or f"rate ({option('false_positive_rate')})"
        raise InputError(f"The false-positive {what} is at least 0 and below 1; got {rate}.")
    return float(rate)


class ResponseTable:
    """Yes or no for every pair of a unit and a stimulus.

    Parameters
    ----------
    array : array_like or pandas.DataFrame
        Booleans, or 0 and 1, of shape (units, stimuli).
    n_neurons : int, optional
        The number of units recorded, if the table lists only some, such as those that responded.
        The others are added as rows with no response.
    false_positive_rate : float
        The chance f of a yes where there is no response. Fits allow for it, so that a unit of
        sparseness a shows a yes with probability f + (1 − f) a.
    false_positive_correlation : float
        The correlation between two false positives of one unit.
    unit_ids, stimuli : sequence, optional
        Names for the rows and columns. By default a DataFrame's own, or numbers from 0.

    Attributes
    ----------
    array : numpy.ndarray of bool
    n_units, n_stimuli, n_responsive, n_evocative : int
    stimuli_per_unit, units_per_stimulus : numpy.ndarray

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.ResponseTable([[1, 0, 1], [0, 0, 0]])
    <ResponseTable: 1 of 2 units respond, to 2 of 3 stimuli>
    >>> bp.ResponseTable([[1, 0, 1]], n_neurons=50)
    <ResponseTable: 1 of 50 units respond, to 2 of 3 stimuli>
    """

    def __init__(
        self,
        array: ArrayLike,
        *,
        false_positive_rate: float = 0.0,
        false_positive_correlation: float = 0.0,
        unit_ids: Any = None,
        stimuli: Any = None,
        provenance: Provenance | None = None,
        n_neurons: int | None = None,
    ) -> None:
        if isinstance(array, pd.DataFrame):
            unit_ids = array.index if unit_ids is None else unit_ids
            stimuli = array.columns if stimuli is None else stimuli
        self.array = _as_yes_or_no(array)
        self.n_units, self.n_stimuli = self.array.shape
        self.unit_ids = _names(unit_ids, self.n_units, "units")
        self.stimuli = _names(stimuli, self.n_stimuli, "stimuli")
        self.provenance = provenance or Provenance()
        self.n_neurons = None if n_neurons is None else _as_recorded(n_neurons, self.array.shape)
        if self.n_neurons and (unlisted := self.n_neurons - self.n_units):
            self.provenance = self.provenance.with_notes(
                f"The table lists {self.n_units:,} of the {self.n_neurons:,} units recorded. The "
                f"other {unlisted:,} were taken to respond to none of the stimuli."
            )
            self.array, self.n_units = np.pad(self.array, ((0, unlisted), (0, 0))), self.n_neurons
            self.unit_ids = np.r_[self.unit_ids, [f"unlisted {i + 1}" for i in range(unlisted)]]
        self.stimuli_per_unit, self.units_per_stimulus = self.array.sum(1), self.array.sum(0)
        self.n_responsive = int(np.count_nonzero(self.stimuli_per_unit))
        self.n_evocative = int(np.count_nonzero(self.units_per_stimulus))
        self.false_positive_rate = as_false_positive_rate(false_positive_rate)
        self.false_positive_correlation = as_false_positive_rate(
            false_positive_correlation, "correlation"
        )

    @classmethod
    def from_responses(
        cls,
        responses: Responses,
        *,
        blank: Any = None,
        baseline: ArrayLike | None = None,
        level: float = 0.001,
        min_change: float = 0.0,
        two_sided: bool = False,
    ) -> Self:
        """Test each unit's counts on each stimulus against its counts on blank trials.

        The test is the rank-sum test. Its true false-positive rate is measured, by repeating the
        whole experiment with trials drawn from the blank ones, and travels with the table.

        Parameters
        ----------
        responses : Responses
        blank : label, optional
            The stimulus that is the blank. By default the one called -1, "blank", "baseline",
            "gray", "grey" or "spontaneous"; the table's notes say which.
        baseline : array_like, optional
            In place of a blank stimulus, counts (windows, units) from windows as long as a trial.
        level : float
            The p-value below which a response counts.
        min_change : float
            The least change of the mean count, in spikes a trial.
        two_sided : bool
            Whether a fall in the count is a response too.

        Examples
        --------
        >>> import numpy as np, bayespop as bp
        >>> labels = np.repeat(["blank", "face", "house"], 30)
        >>> rates = np.where(labels[:, None] == "face", [9, 1], 1)
        >>> simulated = bp.Responses(np.random.default_rng(0).poisson(rates), labels)
        >>> bp.ResponseTable.from_responses(simulated).array.astype(int).tolist()
        [[1, 0], [0, 0]]
        """
        if not isinstance(responses, Responses):
            raise InputError("Give trial counts as bp.Responses(counts, stimulus).")
        criterion = Criterion(level, min_change, bool(two_sided))
        shown, reference, note = _reference(responses, blank, baseline)
        _check_size((responses.n_units, int(shown.sum())))
        kept, trials = shown[responses.stimulus_index], responses.trials_per_stimulus[shown]
        stimulus = (np.cumsum(shown) - 1)[responses.stimulus_index[kept]]
        errors = criterion.false_positives(reference, trials)
        provenance = responses.provenance.with_notes(
            note,
            str(criterion),
            f"On resampled blank trials that criterion has a false-positive rate of "
            f"{errors.rate:.2g} ({errors.found:,} in {errors.tests:,} tests).",
        )
        if len(reference) < _FEW_BLANK_TRIALS or errors.found < _FEW_FALSE_POSITIVES:
            provenance = provenance.with_warnings(
                f"The false-positive rate is rough: it rests on {len(reference):,} blank trials, "
                f"and on {errors.found:,} false positives in their resampling."
            )
        if weak := np.count_nonzero(~criterion.within_reach(trials, len(reference))):
            provenance = provenance.with_warnings(
                f"{weak:,} stimuli have too few trials for even a clear response to be sure of "
                f"reaching p < {level:g}, so sparseness is underestimated. Raise {option('level')}."
            )
        return cls(
            criterion.responses(responses.counts[kept], stimulus, reference),
            false_positive_rate=errors.rate,
            false_positive_correlation=errors.correlation,
            unit_ids=responses.unit_ids,
            stimuli=responses.labels[shown],
            provenance=provenance,
        )

    def describe(self) -> dict[str, Any]:
        """Sizes and counts, as plain Python values."""
        return {
            "n_units": self.n_units,
            "n_stimuli": self.n_stimuli,
            "n_responsive": self.n_responsive,
            "n_evocative": self.n_evocative,
            "n_responses": int(self.stimuli_per_unit.sum()),
            "histogram": np.bincount(self.stimuli_per_unit).tolist(),
            "false_positive_rate": self.false_positive_rate,
            "false_positive_correlation": self.false_positive_correlation,
        }

    def __repr__(self) -> str:
        label = ", simulated" if self.provenance.simulated else ""
        return f"<ResponseTable: {who_responds(self)}{label}>"


def who_responds(table: ResponseTable) -> str:
    """The numbers of responsive units and, if the columns tell it, of evocative stimuli."""
    some = "some" if rows_look_sorted(table.array) else f"{table.n_evocative:,}"
    return (
        f"{table.n_responsive:,} of {table.n_units:,} units respond, to {some} of "
        f"{table.n_stimuli:,} stimuli"
    )


def among_recorded(table: ResponseTable, n_neurons: int | None) -> ResponseTable:
    """The table with a silent row for each recorded unit that it does not list."""
    if n_neurons is None:
        return table
    return ResponseTable(
        table.array,
        false_positive_rate=table.false_positive_rate,
        false_positive_correlation=table.false_positive_correlation,
        unit_ids=table.unit_ids,
        stimuli=table.stimuli,
        provenance=table.provenance,
        n_neurons=n_neurons,
    )


def _as_recorded(n_neurons: Any, shape: tuple[int, ...]) -> int:
    listed, what = shape[0], f"The number of units recorded ({option('n_neurons')})"
    most = max(listed, min(_MOST_NEURONS, _MOST_CELLS // shape[1]))
    if isinstance(n_neurons, bool) or not isinstance(n_neurons, Real) or n_neurons % 1 != 0:
        raise InputError(f"{what} must be a whole number; got {n_neurons!r}.")
    if (recorded := int(float(n_neurons))) < listed:
        raise InputError(
            f"{what} is {recorded:,}, but the table already has {listed:,}. Count every unit, "
            "whether it responded or not."
        )
    if recorded > most:
        raise InputError(
            f"{what} is {recorded:,}, past the limit of {most:,} for this table. For the size of "
            f"a whole brain region, use {option('total_neurons')}."
        )
    return recorded


def _check_size(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or 0 in shape:
        raise InputError(f"A response table has the shape (units, stimuli), not {shape}.")
    if shape[1] > _MOST_STIMULI or shape[0] * shape[1] > _MOST_CELLS:
        raise InputError(
            f"A table of {shape[0]:,} units × {shape[1]:,} stimuli is past the limit of "
            f"{_MOST_STIMULI:,} stimuli and {_MOST_CELLS:,} entries. Are the rows the units?"
        )


def _as_yes_or_no(array: Any) -> np.ndarray:
    if sparse.issparse(array):
        _check_size(array.shape)
        array = array.toarray()
    values = as_numbers(array, "responses")
    _check_size(values.shape)
    if (other := (values != 0) & (values != 1)).any():
        row, column = np.unravel_index(other.argmax(), other.shape)
        how = in_users_terms("bp.ResponseTable.from_responses", "--counts and --stimulus")
        raise InputError(
            f"Row {row + 1}, column {column + 1} of the response table holds "
            f"{values[row, column]:g}, where yes or no (1 or 0) is needed. Trial counts become "
            f"such a table with {how}."
        )
    return np.array(values, dtype=bool, order="C")


def _names(given: Any, length: int, what: str) -> np.ndarray:
    names = np.array([str(name) for name in (range(length) if given is None else given)])
    if len(names) != length:
        raise InputError(f"There are {len(names):,} names for {length:,} {what}.")
    return names


def _spelling(label: Any) -> str:
    """One spelling for -1, -1.0 and "-1", and for either case."""
    try:
        return f"{float(label):.15g}"
    except (TypeError, ValueError):
        return str(label).strip().casefold()


def _reference(
    responses: Responses, blank: Any, baseline: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray, str]:
    """Which labels are stimuli, the counts to test them against, and a note that says so."""
    labels = responses.labels
    spellings = np.array([_spelling(label) for label in labels])
    if baseline is not None:
        if blank is not None:
            raise InputError(
                f"Give a blank stimulus ({option('blank')}) or a baseline ({option('baseline')}), "
                "not both."
            )
        counts, shown = as_counts(baseline, "baseline counts"), ~np.isin(spellings, _usual(labels))
        if counts.ndim != 2 or counts.shape[1] != responses.n_units:
            raise InputError(
                f"The baseline ({option('baseline')}) needs a column for each of the "
                f"{responses.n_units:,} units; its shape is {counts.shape}."
            )
        note = f"The {len(counts):,} baseline windows serve as blank trials."
        if not shown.all():
            note += f" The trials labelled {', '.join(spellings[~shown])} were left out as blank."
    else:
        shown = ~np.isin(spellings, _usual(labels) if blank is None else [_spelling(blank)])
        if np.count_nonzero(~shown) != 1:
            some = ", ".join(map(str, labels[:12])) + (", …" if len(labels) > 12 else "")
            problem = "It is not clear which" if blank is None else f"{blank} does not say which"
            raise InputError(
                f"{problem} stimulus is the blank. Name its label with {option('blank')}, from: "
                f"{some}. Or give baseline counts with {option('baseline')}."
            )
        counts = responses.counts[~shown[responses.stimulus_index]]
        how = "was taken to be the blank" if blank is None else "is the blank"
        note = f"The label {spellings[~shown][0]} {how} ({len(counts):,} trials)"
        note += f"; {option('blank')} names another." if blank is None else "."
    if len(counts) < _FEWEST_BLANK_TRIALS:
        raise InputError(
            f"There are {len(counts)} blank trials; the test needs {_FEWEST_BLANK_TRIALS} or more."
        )
    if not shown.any():
        raise InputError("Every trial is a blank, so there is no stimulus to respond to.")
    return shown, counts.astype(np.int64), note


def _usual(labels: np.ndarray) -> tuple[str, ...]:
    # Among other negative numbers, −1 is a contrast or a position like any other.
    signed = labels.dtype.kind in "if" and np.count_nonzero(labels < 0) > 1
    return _BLANK_LABELS[1:] if signed else _BLANK_LABELS

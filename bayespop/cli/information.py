"""`bayespop information`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

from bayespop._files import check_output_folder
from bayespop.cli.options import DEFAULT_FITTING, Fitting, Out, parse_duration
from bayespop.cli.output import run_comparison
from bayespop.cli.reading import DEFAULT_READING, Reading
from bayespop.errors import InputError

if TYPE_CHECKING:
    from bayespop.data.responses import Responses


def information(
    file: Path,
    /,
    *,
    out: Out,
    counts: str | None = None,
    stimulus: str | None = None,
    trials: str | None = None,
    window: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    onset: str | None = None,
    stimulus_prior: Literal["observed", "uniform"] = "observed",
    draws: int | None = None,
    reading: Reading = DEFAULT_READING,
    fitting: Fitting = DEFAULT_FITTING,
) -> None:
    """Estimate how many bits a population's spike counts carry about the stimulus.

    Parameters
    ----------
    file
        Counts on repeated trials, as arrays or a long or wide table; or spike times, with --trials.
    counts
        The variable or column with the counts. In a wide table, the units' columns, as 'unit_*'.
    stimulus
        The variable or column with each trial's label.
    trials
        For spike times: a table with a row for each trial, or an NWB interval table's name.
    window
        For spike times: where to count, from each onset, as 50ms,300ms.
    onset
        For spike times: the trial table's column of onsets, in seconds.
    stimulus_prior
        Weight the stimuli as often as they were shown, or equally.
    draws
        Posterior draws. By default 2000, and fewer for large recordings.
    """
    check_output_folder(out)
    if trials is None:
        responses = _read_counts(file, counts, stimulus, reading, window=window, onset=onset)
    elif counts is not None:
        raise InputError("--counts is for counted trials and --trials for spike times. Give one.")
    else:
        responses = _count_spikes(file, trials, window, onset, stimulus, reading)

    from bayespop.analyses.tuning.sizes import affordable_draws

    draws = affordable_draws(responses) if draws is None else draws
    run_comparison(
        responses,
        out,
        fitting.verbose,
        draws=draws,
        stimulus_prior=stimulus_prior,
        **fitting.keywords(),
    )


def _read_counts(
    file: Path, counts: str | None, stimulus: str | None, reading: Reading, **others: str | None
) -> "Responses":
    from bayespop.io.responses import read_responses

    for name, value in (others | vars(reading)).items():
        if value is not None and name != "where":
            raise InputError(f"--{name.replace('_', '-')} is for spike times, and needs --trials.")
    return read_responses(file, counts, stimulus, where=reading.where)


def _count_spikes(
    file: Path,
    trials: str,
    window: str | None,
    onset: str | None,
    stimulus: str | None,
    reading: Reading,
) -> "Responses":
    from bayespop.data.spikes import Spikes
    from bayespop.io.responses import count_trials

    if window is None or window.count(",") != 1:
        raise InputError("--trials needs a --window with a start and a stop, as 50ms,300ms.")
    start, stop = (_signed_seconds(end) for end in window.split(","))
    spikes = reading.read(file, None)
    if not isinstance(spikes, Spikes):
        raise InputError(f"--trials needs spike times, but {file.name} is already binned.")
    return count_trials(spikes, file, trials, (start, stop), onset, stimulus)


def _signed_seconds(text: str) -> float:
    if re.fullmatch(r"\s*-?0(\.0*)?\s*(m?s)?\s*", text):
        return 0.0
    sign = -1 if text.strip().startswith("-") else 1
    return sign * parse_duration(text.strip().removeprefix("-"), "--window")

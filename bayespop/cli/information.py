"""`bayespop information`."""

import re
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from bayespop._files import check_output_folder
from bayespop._invocation import option
from bayespop.cli.options import DEFAULT_FITTING, SECONDS, Fitting, Out, parse_number
from bayespop.cli.output import run_comparison
from bayespop.cli.reading import DEFAULT_READING, Reading
from bayespop.errors import InputError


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
    from bayespop.data.spikes import Spikes
    from bayespop.io.responses import count_trials, read_responses

    check_output_folder(out)
    if trials is None:
        for name, value in ({"window": window, "onset": onset} | vars(reading)).items():
            if value is not None and name != "where":
                raise InputError(f"{option(name)} is for spike times, and needs --trials.")
        responses = read_responses(file, counts, stimulus, where=reading.where)
    elif counts is not None:
        raise InputError("--counts is for counted trials and --trials for spike times. Give one.")
    else:
        ends, spikes = _window(window), reading.read(file, None)
        if not isinstance(spikes, Spikes):
            raise InputError(f"--trials needs spike times, but {file.name} is already binned.")
        responses = count_trials(spikes, file, trials, ends, onset, stimulus)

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


def _window(text: str | None) -> tuple[float, float]:
    if text is None or text.count(",") != 1:
        raise InputError("--trials needs a --window with a start and a stop, as 50ms,300ms.")
    start, stop = map(_signed_seconds, text.split(","))
    return start, stop


def _signed_seconds(text: str) -> float:
    if re.fullmatch(r"\s*-?0(\.0*)?\s*", text):
        return 0.0
    return parse_number(text, "--window", SECONDS, "each time with its unit, as 50ms,300ms")

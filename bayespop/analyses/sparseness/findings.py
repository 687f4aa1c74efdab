"""Everything that the counts of one or many recordings say."""

from functools import cached_property

import numpy as np
import pandas as pd
from scipy.stats import binom

from bayespop.analyses.sparseness.agreement import check_counts
from bayespop.analyses.sparseness.belief import Questions
from bayespop.analyses.sparseness.derived import belief_of
from bayespop.analyses.sparseness.pooling import PartiallyPooled
from bayespop.analyses.sparseness.posteriors import (
    Posterior,
    average_posterior,
    joint_posterior,
)
from bayespop.data.recording_counts import Recordings
from bayespop.inference.check import MISFIT_P_VALUE
from bayespop.inference.summary import LEVEL

# A spread of logits below this is a difference of about a fifth between recordings.
_SMALL_SPREAD = 0.2


class Findings:
    """The numbers of an `Estimate`, which describes them."""

    def __init__(
        self,
        recordings: Recordings,
        model: dict[str, float],
        questions: Questions,
        random_seed: int,
        pooled: PartiallyPooled | None,
        command: str | None = None,
    ) -> None:
        self.recordings, self.random_seed, self.pooled = recordings, random_seed, pooled
        self.model, self.questions, self.command = model, questions, command
        self.average = average_posterior(recordings, **model)
        self.joint = joint_posterior(recordings, **model) if pooled else self.average
        self.posteriors = [Posterior([part]) for part in self.average.parts]

    @cached_property
    def table(self) -> pd.DataFrame:
        counts, rng = self.recordings.table, np.random.default_rng([self.random_seed, 1])
        rate = self.model["false_positive_rate"]
        rows = [
            own.summary().to_dict() | {"p_value": check_counts(row, own, rate, rng)["p_value"]}
            for row, own in zip(counts.to_numpy(), self.posteriors, strict=True)
        ]
        return counts.assign(**pd.DataFrame(rows).to_dict(orient="list"))

    @cached_property
    def derived(self) -> dict[str, dict[str, float]]:
        return self.questions.answers(belief_of(self.pooled or self.joint))

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """The mean, sd, median and interval of each posterior, under its name."""
        rows = {"posterior": self.joint.summary(level)}
        if self.pooled:
            rows = {"average": self.average.summary(level), "joint": rows["posterior"]}
            pooled = self.pooled.summary(level).iloc[:3]
            rows |= {f"pooled_{name}": row for name, row in pooled.iterrows()}
        return pd.DataFrame(rows).T.rename_axis("sparseness")

    @cached_property
    def warnings(self) -> list[str]:
        table, found = self.table, list(self.recordings.provenance.warnings)

        def warn_of(rows: pd.Series, text: str) -> None:
            if rows.any():
                names = list(table.index[rows])
                listed = ", ".join(names[:8]) + (", …" if len(names) > 8 else "")
                many = f"In {len(names)} of {len(table)} recordings ({listed})"
                found.append(f"{many if self.pooled else 'In this recording'} {text}")

        misfits = table["p_value"] < MISFIT_P_VALUE
        # Among many recordings, a few fail any check by chance.
        beyond_chance = binom.sf(misfits.sum() - 1, len(table), MISFIT_P_VALUE) < 0.05
        warn_of(
            misfits & beyond_chance,
            "the numbers of responsive neurons and of evocative stimuli do not agree with one "
            "sparseness for all, as when a few neurons or stimuli hold most responses. The "
            "estimate may then be off by more than its interval; fit the full table of responses "
            "if you have it.",
        )
        warn_of(
            (table["n_responsive"] == table["n_neurons"])
            & (table["n_evocative"] == table["n_stimuli"]),
            "every neuron responded and every stimulus was evocative. That gives only a lower "
            "limit: the median and the upper end reflect the prior, not the data.",
        )
        rate = self.model["false_positive_rate"]
        if rate > self.joint.median():
            found.append(
                "Most responses may be false positives, so the sparseness rests on their rate, "
                "which is taken as known."
            )
        if self.pooled:
            if self.pooled.summary().loc["spread", "lower"] > _SMALL_SPREAD:
                found.append(
                    "The recordings differ in sparseness, so the joint posterior is too narrow. "
                    "Quote the sparseness of a typical recording, which allows for that."
                )
            found += self.pooled.warnings
        return found

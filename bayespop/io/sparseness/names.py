"""The names that people give to the columns from which sparseness is estimated."""

from bayespop.io.names import spellings

_PREFIXES = ("", "n", "num", "no", "noof", "numberof", "total", "ntotal")
_NEURONS = ("neurons", "units", "cells")
_STIMULI = ("stimuli", "stims", "images", "pictures")


def _spellings(*parts: tuple[str, ...]) -> tuple[str, ...]:
    return spellings(_PREFIXES, *parts)


# In simplified form: no case, spaces or punctuation.
COUNT_COLUMNS = {
    "n_neurons": (
        *("n", "nneuron", "nunit", "ncell", "neuroncount", "unitcount"),
        *_spellings(("", "recorded"), _NEURONS),
        *_spellings(_NEURONS, ("recorded",)),
    ),
    "n_stimuli": (
        *("s", "nstim", "numstim", "stimuluscount"),
        *_spellings(_STIMULI, ("", "shown", "presented")),
    ),
    "n_responsive": (
        "nr",
        *_spellings(("responsive", "responding", "resp"), ("", *_NEURONS)),
        *_spellings(_NEURONS, ("responsive", "responding")),
    ),
    "n_evocative": (
        *("sr", "sevocative"),
        *_spellings(("evocative", "effective", "evoking", "evoc"), ("", *_STIMULI)),
        *_spellings(("responsive",), _STIMULI),
        *_spellings(_STIMULI, ("evocative", "effective")),
    ),
}
_RECORDINGS = ("recording", "session", "subject", "patient", "animal", "experiment")
RECORDING_NAMES = (*spellings(_RECORDINGS, ("", "id", "name")), "id", "name")
STIMULUS_NAMES = spellings(
    ("stimulus", "stimuli", "stim", "image", "picture", "condition"), ("", "id", "name", "label")
)

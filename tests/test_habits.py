"""Seeds and units of information work alike across the whole public surface."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pymc as pm
import pytest

import bayespop as bp
from bayespop.data.validation import RandomSeed

NAMES_INFORMATION = re.compile(r"information|entropy|synergy")
STATES_THE_UNIT = re.compile(r"default[^.;]*?\b(nats|bits)\b|\b(nats|bits)\s+by\s+default", re.I)


def public_functions(owner=bp, path="bp"):
    """(path, function) of every public function and method, inherited ones included."""
    is_module = inspect.ismodule(owner)
    for name in owner.__all__ if is_module else dir(owner):
        if name.startswith("_"):
            continue
        value = getattr(owner, name)
        if is_module and (inspect.ismodule(value) or inspect.isclass(value)):
            yield from public_functions(value, f"{path}.{name}")
        elif inspect.isroutine(value) and getattr(value, "__module__", "").startswith("bayespop"):
            yield f"{path}.{name}", value


def taking(keyword):
    """Those with this parameter, and the parameter."""
    for path, function in public_functions():
        if parameter := inspect.signature(function).parameters.get(keyword):
            yield path, function, parameter


def test_every_random_seed_is_annotated_alike():
    annotations = {path: parameter.annotation for path, _, parameter in taking("random_seed")}
    assert {"bp.fit", "bp.simulate.raster", "bp.info.hebbian_sums"} <= annotations.keys()
    assert not [
        path for path, found in annotations.items() if found not in (RandomSeed, "RandomSeed")
    ]


def test_whatever_is_named_for_information_takes_a_base():
    named = {p for p, _ in public_functions() if NAMES_INFORMATION.search(p.rpartition(".")[2])}
    assert {"bp.stats.entropy", "bp.WeightsFit.information"} <= named
    assert not named - {path for path, _, _ in taking("base")}


def test_every_base_states_its_true_default():
    wrong = []
    for path, function, parameter in taking("base"):
        stated = STATES_THE_UNIT.search(inspect.getdoc(function) or "")
        unit = {None: "nats", 2: "bits"}[parameter.default]
        if not stated or unit not in stated.groups():
            wrong.append(path)
    assert not wrong


PATTERNS = np.zeros((3, 2)), np.eye(2), [[0, 1]]
SEEDED = {
    "raster": lambda **seed: bp.simulate.raster(pm.Binomial.dist(9, 0.3), 50, **seed).counts,
    "thresholded": lambda **seed: bp.simulate.thresholded(9, 50, -0.5, 0.3, **seed).counts,
    "hebbian_sums": lambda **seed: bp.info.hebbian_sums(*PATTERNS, 5, **seed),
    "synaptic_patterns": lambda **seed: bp.info.synaptic_patterns(1, 3, **seed)[0],
    "synaptic_study": lambda **seed: bp.info.synaptic_study(1, 100, **seed).samples,
    "rvs": lambda **seed: bp.sparseness.posterior(9, 9, 2, 2).rvs(3, **seed),
    "mutual_information": lambda **seed: bp.info.mutual_information(
        [[1, 2], [2, 4]], method="monte_carlo", samples=100, **seed
    ),
}


@pytest.mark.parametrize("name", SEEDED)
def test_a_seed_is_a_whole_number_a_generator_or_none(name):
    draw, rng = SEEDED[name], np.random.default_rng(3)
    first = draw(random_seed=3)
    np.testing.assert_array_equal(draw(random_seed=rng), first)
    for other in (rng, None):  # the generator has moved on
        assert not np.array_equal(draw(random_seed=other), first, equal_nan=True)
    np.testing.assert_array_equal(draw(random_seed=np.random.SeedSequence(3)), first)
    for bad in (-1, 1.5, "3"):
        with pytest.raises(bp.InputError, match=r"\(random_seed=\) must be a whole number"):
            draw(random_seed=bad)


@pytest.mark.slow
def test_a_type_checker_sees_through_the_lazy_names(tmp_path):
    pytest.importorskip("mypy")
    lines = ["import bayespop as bp", "reveal_type(bp.fit)", "bp.fitt", "bp.stats.entropy()"]
    script = tmp_path / "script.py"
    script.write_text("\n".join(lines) + "\n", encoding="utf-8")
    options = ["--follow-imports=silent", "--no-site-packages", f"--cache-dir={tmp_path / 'cache'}"]
    found = subprocess.run(
        [sys.executable, "-m", "mypy", *options, str(script)],
        cwd=Path(bp.__file__).parents[1],
        capture_output=True,
        text=True,
    ).stdout
    revealed = re.search(r'script.py:2: note: Revealed type is "def \((.*)', found)
    assert revealed, found
    for name in inspect.signature(bp.fit).parameters:
        assert re.search(rf"\b{name}: ", revealed[1]), found
    assert re.search(r'script.py:3: error: Module has no attribute "fitt"', found)
    assert re.search(r'script.py:4: error: Missing positional argument "dist"', found)

"""Imports run one way, and the light commands stay light."""

import ast
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import bayespop

ROOT = Path(bayespop.__file__).parent
# A package may import those on earlier rows.
LAYERS = [
    {"errors", "_version", "_invocation", "_earlier_results"},
    {"_files", "_compat"},
    {"formulas", "data"},
    {"distributions", "io"},
    {"stats", "info", "datasets"},
    {"simulate", "samplers"},
    {"inference"},
    {"report"},
    {"analyses"},
    {"sparseness"},
    {"archive"},
    {"cli"},
    {"__init__", "__main__"},
]
LAYER_OF = {name: row for row, names in enumerate(LAYERS) for name in names}
WITHOUT_PYMC = {"data", "io", "datasets"}
WITH_PYMC = {"_compat", "formulas", "distributions"}


def imports(path):
    """The packages of bayespop that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        modules = []
        if isinstance(node, ast.ImportFrom):
            modules = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            modules = [alias.name for alias in node.names]
        yield from (m.split(".")[1] for m in modules if m.startswith("bayespop."))


def test_imports_run_one_way():
    wrong = []
    for path in ROOT.rglob("*.py"):
        own = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for other in set(imports(path)) - {own}:
            if LAYER_OF[other] >= LAYER_OF[own] or (own in WITHOUT_PYMC and other in WITH_PYMC):
                wrong.append(f"{path.relative_to(ROOT)} imports {other}")
    assert not wrong


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], "numpy"), (["inspect", "simulated.npy", "--axes", "time,unit"], "pytensor")],
)
def test_light_commands_stay_light(arguments, unwanted, tmp_path):
    np.save(tmp_path / "simulated.npy", np.eye(200, 5))
    script = (
        "import sys; from bayespop.cli import main; "
        f"sys.exit(main({arguments}) or {unwanted!r} in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == 0

"""The layout holds: imports run one way, each thing is in its place, light commands stay light."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest

import bayespop
from bayespop.inference.kinds import KINDS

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
TREES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text(encoding="utf-8")
    )
    for path in ROOT.rglob("*.py")
}


def imports(module):
    """The modules of bayespop that one imports, inside functions and for type checking too."""
    for node in ast.walk(TREES[module]):
        names = []
        if isinstance(node, ast.ImportFrom):
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        for name in (n.removeprefix("bayespop.") for n in names if n.startswith("bayespop.")):
            yield name if name in TREES else name.rpartition(".")[0]


def test_imports_run_one_way():
    wrong = []
    for module in TREES:
        own = module.split(".")[0]
        for other in {name.split(".")[0] for name in imports(module)} - {own}:
            if LAYER_OF[other] >= LAYER_OF[own] or (own in WITHOUT_PYMC and other in WITH_PYMC):
                wrong.append(f"{module} imports {other}")
    assert not wrong


def test_no_files_import_each_other():
    order = TopologicalSorter({module: set(imports(module)) for module in TREES})
    assert set(order.static_order()) == set(TREES)  # a circle raises an error that lists it


def test_each_analysis_has_its_parts_and_its_tests_in_one_folder():
    for _, _, folder in KINDS.values():
        for part in ("analysis", "observations", "candidate", "report"):
            assert f"analyses.{folder}.{part}" in TREES
        assert list(Path(__file__).parent.glob(f"analyses/{folder}/test_*.py"))
    classes = [n.name for tree in TREES.values() for n in tree.body if isinstance(n, ast.ClassDef)]
    assert classes.count("Family") == 1


def test_the_folders_of_tests_mirror_the_package():
    tests = Path(__file__).parent
    folders = {path.parent.relative_to(tests) for path in tests.rglob("test_*.py")}
    assert not [folder for folder in folders if not (ROOT / folder).is_dir()]


def test_reports_read_no_private_attributes():
    found = [
        f"{module}: {ast.unparse(node)}"
        for module, tree in TREES.items()
        if "report" in module
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and re.match("_[a-z]", node.attr)
        and ast.unparse(node.value) != "self"
    ]
    assert not found


def strings(node):
    """Those that could reach a user whether or not a command is running."""
    if isinstance(node, ast.Call) and ast.unparse(node.func) in ("option", "in_users_terms"):
        return
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):  # a docstring
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    for child in ast.iter_child_nodes(node):
        yield from strings(child)


def test_only_the_command_line_names_flags():
    found = [
        f"{module}: {text}"
        for module, tree in TREES.items()
        if not module.startswith(("cli", "_invocation"))
        for text in strings(tree)
        if re.search(r"(?<![\w!-])--[a-z]", text)
    ]
    assert not found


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

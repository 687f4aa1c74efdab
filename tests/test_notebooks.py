"""Every notebook runs from top to bottom, and is committed with clean outputs."""

import json
import re
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def code_cells(notebook):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


def outputs(notebook):
    return [output for cell in code_cells(notebook) for output in cell["outputs"]]


def n_figures(notebook):
    return sum("image/png" in output.get("data", {}) for output in outputs(notebook))


def warnings_in(notebook):
    """Whatever went to stderr, and any printed warning but ours on the data, which is discussed."""
    streams = [(o["name"], "".join(o["text"])) for o in outputs(notebook) if "text" in o]
    foreign = re.compile(r"^(?!Reliability)\w+Warning: ", re.MULTILINE)
    return [text for name, text in streams if name == "stderr" or foreign.search(text)]


def test_the_manual_lists_every_notebook():
    listed = re.findall(
        r"notebooks/([\w-]+\.ipynb)", (ROOT / "docs/tutorials.md").read_text("utf-8")
    )
    assert len(NOTEBOOKS) == 13
    assert set(listed) == {path.name for path in NOTEBOOKS}


@each_notebook
def test_is_committed_with_clean_outputs(path):
    assert path.stat().st_size < 1_000_000
    notebook = json.loads(path.read_text("utf-8"))
    order = [cell["execution_count"] for cell in code_cells(notebook)]
    assert order == list(range(1, len(order) + 1))
    assert n_figures(notebook) > 0
    assert warnings_in(notebook) == []
    for output in outputs(notebook):
        assert output["output_type"] != "error"
        data = output.get("data", {})
        assert set(data) <= {"text/plain", "text/html", "image/png"}  # no progress widgets
        text = "".join([*output.get("text", ""), *data.get("text/plain", "")])
        assert not re.search(r"(?<![\w/:.])/\w+/\w", text), "an absolute path"


@each_notebook
def test_runs(path, request, tmp_path, monkeypatch):
    if path.name.startswith("case-"):
        monkeypatch.setenv("BAYESPOP_DATA", str(request.getfixturevalue("recordings")))
    import nbformat
    from nbclient import NotebookClient

    # A kernel of this interpreter, whichever others are installed.
    kernel = tmp_path / "kernels" / "under-test"
    kernel.mkdir(parents=True)
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command.append("--IPKernelApp.exec_lines=import gc; gc.set_threshold(200_000)")  # as conftest
    spec = {"argv": command, "display_name": "Under test", "language": "python"}
    (kernel / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    # As a reader runs them: with the default compiler, and with figures shown in the notebook.
    monkeypatch.delenv("PYTENSOR_FLAGS", raising=False)
    monkeypatch.delenv("MPLBACKEND", raising=False)

    notebook = nbformat.read(path, as_version=4)
    committed_figures = n_figures(notebook)
    folder = {"metadata": {"path": str(tmp_path)}}
    NotebookClient(notebook, kernel_name="under-test", timeout=900, resources=folder).execute()
    assert warnings_in(notebook) == []
    assert n_figures(notebook) == committed_figures

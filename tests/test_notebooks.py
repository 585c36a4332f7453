"""The tutorial notebooks run from top to bottom, without an account, and what they compute is right."""

import json
import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
import pytest
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from tests.notebook_checks import CHECKS

FOLDER = Path(__file__).parents[1] / "examples" / "notebooks"
REAL_QPU = re.compile(r"\bDWaveSampler\(")


def read(name):
    return nbformat.read(FOLDER / f"{name}.ipynb", as_version=4)


def real_qpu_lines(notebook):
    sources = [cell.source for cell in notebook.cells if cell.cell_type == "code"]
    return [line for source in sources for line in source.splitlines() if REAL_QPU.search(line)]


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """A kernel of this interpreter, on local sockets, whatever kernels and accounts the machine has."""
    for name in [name for name in os.environ if name.startswith("DWAVE_")] + ["MPLBACKEND"]:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "kernel.json").write_text(json.dumps({"argv": command, "language": "python"}))
    # A port is chosen seconds before the kernel binds it, and another process can take it meanwhile.
    with tempfile.TemporaryDirectory() as short_path:
        sockets = {"transport": "ipc", "ip": f"{short_path}/kernel"}
        yield AsyncKernelManager(
            kernel_name="here",
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[str(tmp_path)]),
            connection_file=str(tmp_path / "connection.json"),
            **(sockets if os.name == "posix" else {"ip": "127.0.0.1"}),
        )


def test_every_notebook_is_checked():
    assert {path.stem for path in FOLDER.glob("*.ipynb")} == set(CHECKS)


@pytest.mark.parametrize("name", CHECKS)
def test_notebooks_are_valid_and_hold_no_outputs(name):
    notebook = read(name)
    nbformat.validate(notebook)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)


def test_one_marked_line_switches_to_a_real_qpu():
    [line] = real_qpu_lines(read("01_wrapping_a_qpu"))
    assert line.startswith("# ") and "UNCOMMENT" in line
    assert "qpu" in compile(line[2:], "the marked line", "exec").co_names


@pytest.mark.slow
@pytest.mark.parametrize("name", CHECKS)
def test_notebook_runs(name, kernel, tmp_path):
    notebook = read(name)
    assert all(line.startswith("#") for line in real_qpu_lines(notebook)), "this would use a real QPU"
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS[name]))
    # By default a kernel has 60 s to start, and outputs that are 4 s late are dropped in silence.
    patience = dict.fromkeys(("timeout", "startup_timeout", "iopub_timeout"), 3600)
    NotebookClient(notebook, km=kernel, raise_on_iopub_timeout=True, **patience).execute(
        cwd=tmp_path, cleanup_kc=True
    )
    nbformat.write(notebook, tmp_path / "executed.ipynb")  # to look at, with pytest's --basetemp

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any("ResamplingWarning" in output.get("text", "") for output in outputs)

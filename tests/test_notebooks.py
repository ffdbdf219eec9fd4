"""Each notebook runs to its end, and its stored outputs are the ones that it gives.

To refresh them, run ``python -m experiments.notebooks``.
"""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))
WORKING_FOLDER = re.compile(r"\S+/(?=runs/)")
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e-\d+)?")


def code_cells(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def printed(cell):
    """Return a cell's standard output and its value. Logs, progress bars and pictures vary by machine."""
    texts = []
    for output in cell.outputs:
        if output.output_type == "stream" and output.name == "stdout":
            texts.append(output.text)
        elif output.output_type == "execute_result":
            texts.append(output.data["text/plain"])
    return WORKING_FOLDER.sub("", "".join(texts))


def pictures(cell):
    return sum("image/png" in output.get("data", {}) for output in cell.outputs)


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    """Run every notebook, and give the code cells of each.

    They share one kernel, as importing is most of their time. Each starts with no names, in a folder of its own.
    """
    whole = nbformat.v4.new_notebook()
    spans = {}
    for path in NOTEBOOKS:
        folder = tmp_path_factory.mktemp(path.stem)
        whole.cells.append(nbformat.v4.new_code_cell(f"__import__('os').chdir({str(folder)!r})\n%reset -f"))
        start = len(whole.cells)
        whole.cells += [nbformat.v4.new_code_cell(cell.source) for cell in code_cells(path)]
        spans[path] = slice(start, len(whole.cells))
    cells = NotebookClient(whole).execute().cells
    return {path: cells[span] for path, span in spans.items()}


def test_the_stored_outputs_are_current(executed):
    """The words must be the same. The numbers need only be close, as training rounds differently on other CPUs."""
    assert executed
    for path, cells in executed.items():
        assert printed(cells[-1]), f"{path.name} ends with nothing to show"
        for number, (stored, fresh) in enumerate(zip(code_cells(path), cells, strict=True), 1):
            place = f"{path.name}, code cell {number}"
            assert stored.execution_count, place
            assert pictures(stored) == pictures(fresh), place
            assert NUMBER.sub("#", printed(stored)).split() == NUMBER.sub("#", printed(fresh)).split(), place
            stored_numbers = list(map(float, NUMBER.findall(printed(stored))))
            fresh_numbers = list(map(float, NUMBER.findall(printed(fresh))))
            assert stored_numbers == pytest.approx(fresh_numbers, rel=0.03, abs=0.02), place

from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parent.parent / "notebooks").glob("*.ipynb"))


def test_every_notebook_runs_to_its_end(tmp_path):
    """They share one kernel, as importing is most of their time. Each starts with no names, in a folder of its own."""
    whole, last_cells = nbformat.v4.new_notebook(), []
    for path in NOTEBOOKS:
        (folder := tmp_path / path.stem).mkdir()
        whole.cells.append(nbformat.v4.new_code_cell(f"__import__('os').chdir({str(folder)!r})\n%reset -f"))
        cells = [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        whole.cells += map(nbformat.v4.new_code_cell, cells)
        last_cells.append(len(whole.cells) - 1)
    executed = NotebookClient(whole).execute()
    assert [bool(executed.cells[number].outputs) for number in last_cells] == [True] * 5


def test_every_notebook_is_stored_with_its_outputs():
    for path in NOTEBOOKS:
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        assert all(cell.execution_count for cell in cells) and cells[-1].outputs

"""``python -m experiments.notebooks``: run the notebooks, and store them with their outputs."""

import tempfile

import nbformat
from nbclient import NotebookClient

from cws.locations import SAMPLE
from experiments.harness import ROOT


def refresh() -> None:
    """Progress is left out, as its times and paths differ in each run."""
    for path in sorted((ROOT / "notebooks").glob("*.ipynb")):
        with tempfile.TemporaryDirectory() as folder:
            client = NotebookClient(
                nbformat.read(path, 4), resources={"metadata": {"path": folder}}, record_timing=False
            )
            notebook = client.execute()
        for cell in (each for each in notebook.cells if each.cell_type == "code"):
            cell.outputs = [each for each in cell.outputs if each.get("name") != "stderr"]
        text = nbformat.writes(notebook).replace(f"{folder}/", "").replace(str(SAMPLE), "cws/sample")
        path.write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    refresh()

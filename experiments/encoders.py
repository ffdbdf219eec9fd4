"""Each encoder on UD Chinese, mixed precision, and the tutorial's CNN. The transformer is downloaded."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytorch_lightning as pl
import torch
from pytorch_lightning.plugins import MixedPrecision

from cws.data import SegmentationDataModule
from cws.models import Tagger
from experiments.corpora import corpus, path
from experiments.harness import ROOT, main, metrics, publish, table

SYSTEMS = [
    ["encoder=sparse"],
    ["encoder=bilstm", "encoder.sparse=true"],
    ["encoder=bilstm"],
    ["encoder=transformer", "encoder.layers=6", "trainer.max_epochs=2", "trainer.precision=bf16-mixed"],
]
_PRECISIONS = ("32-true", "bf16-mixed", "16-mixed")
_QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False, "enable_model_summary": False}


def results() -> None:
    rows = []
    for overrides in SYSTEMS:
        found = metrics(*corpus("ud-chinese"), *(each for each in overrides if each != "encoder=sparse"))
        scores = found["dev"]["f1"], found["test"]["f1"], found["test"]["oov_recall"]
        rows.append([f"`{' '.join(overrides)}`", *(100 * each for each in scores)])
    publish("encoders.md", "results", table(["Overrides", "Dev F1", "Test F1", "Test OOV recall"], rows))


def precision() -> None:
    """On a CPU, Lightning turns ``16-mixed`` into bfloat16 unless it is given a scaler."""
    rows, files = [], [path(f"zhuxian/{name}.txt") for name in ("train", "dev", "test")]
    for encoder in ("sparse", _tutorial_class()):
        rows.append(["Sparse" if encoder == "sparse" else "The tutorial's CNN"])
        for kind in _PRECISIONS:
            pl.seed_everything(0, verbose=False)
            data, scaler = SegmentationDataModule(*files), torch.amp.GradScaler("cpu") if kind == "16-mixed" else None
            plugins = [] if kind == "32-true" else [MixedPrecision(kind, "cpu", scaler)]
            settings = {"gradient_clip_val": 50, "accumulate_grad_batches": 2, "max_epochs": 6, "plugins": plugins}
            trainer, model = pl.Trainer(accelerator="cpu", **settings, **_QUIET), Tagger(data, encoder)
            trainer.fit(model, datamodule=data)
            rows[-1].append(100 * trainer.test(model, datamodule=data, verbose=False)[0]["test/f1"])
    publish("encoders.md", "precision", table(["Encoder", *(f"`{kind}`" for kind in _PRECISIONS)], rows))


def _tutorial_files() -> dict[str, str]:
    return dict(re.findall(r'```python title="(.+?)"\n(.*?)```', (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S))


def _tutorial_class() -> type:
    exec(_tutorial_files()["mine.py"], globals())
    return globals()["CNN"]


def tutorial() -> None:
    """The tutorial's first two files, as they stand there but for the corpus, in an empty folder."""
    blocks = _tutorial_files()
    script = blocks["fit.py"].replace('SAMPLE / "train.txt"', repr(path("weibo/train.txt")))
    script = script.replace('SAMPLE / "test.txt"', repr(path("weibo/dev.txt"))) + 'print(model.scores["f1"])\n'
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mine.py").write_text(blocks["mine.py"], "utf-8")
        Path(folder, "fit.py").write_text(script, "utf-8")
        output = subprocess.run([sys.executable, "fit.py"], cwd=folder, check=True, stdout=subprocess.PIPE).stdout
    found = 100 * float(output.split()[-1])
    publish(
        "tutorial.md",
        "weibo",
        f"On Weibo these two files score {found:.1f} F1 (`python -m experiments.encoders tutorial`).",
    )


if __name__ == "__main__":
    main(__doc__, results, precision, tutorial)

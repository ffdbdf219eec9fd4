"""``python -m tests.stored.make FOLDER``: write tiny files of every stored format, and what they must give.

Run it into a new folder beside the others when a format gains a version. A model that one of them holds is not made
again. A released folder never changes.
"""

import json
import shutil
import sys
import tempfile
from contextlib import chdir, suppress
from pathlib import Path
from unittest import mock

import pytorch_lightning as pl

import cws
from cws.cli import tagger
from cws.corpus.read import read_partial
from cws.data import SAMPLE, SegmentationDataModule
from cws.job.run import Run
from cws.models import Tagger
from cws.runtime import store
from cws.runtime.models.cascade import Cascade
from cws.runtime.models.standards import other_standards
from cws.train import run
from tests.mine import CNN
from tests.support.tiny_bert import SETTINGS, make_tiny_bert

TEXTS = ["我们明天去博物馆看瓷器，他爱喝云杉茶。", "ＡＢＣ在2024年涨了3.5%", "図書館でコーヒーを飲む", "ฉันชอบดื่มชา"]
SMALL = ["features.min_count=3", "trainer.max_epochs=2", "wandb.mode=disabled"]
LEXICON, RAW, SOURCE = (f"data.{key}={key}.txt" for key in ("lexicon", "raw", "source"))
TRUST = ["tests.mine.CNN", "tests.mine.Listed", "tests.mine.Biased", "tests.mine.Asking"]
CUSTOM = [
    "encoder=custom",
    "encoder._target_=tests.mine.CNN",
    "+encoder.width=1",
    "features.min_count=12",
    "data.limit=12",
]
MODELS = {
    "best": ["method=best", LEXICON, RAW, SOURCE, "method.classes=[4,8]", "features.min_count=6"],
    "yang": ["features=yang", "data.idioms=lexicon.txt"],
    "pos": ["task=pos", "data.train=tagged.txt"],
    "ensemble": ["method=ensemble", SOURCE, "features.min_count=12"],
    "coregularize": ["method=coregularize", RAW, "method.rounds=1", "data.limit=12"],
    "npycrf": ["method=npycrf", RAW, "method.rounds=1", "data.limit=20"],
    "npylm": ["method=npylm", RAW, "data.train=null"],
    "bilstm": ["encoder=bilstm", "encoder.hidden=4", "encoder.embedding=4"],
    "transformer": [*SETTINGS, "encoder.model=bert"],
    "subclass": ["model._target_=tests.mine.Biased", "+model.bias=1.5", "features.min_count=12", "data.limit=12"],
    "standards": ["method=best", "+data.standards.other=source.txt", "method.classes=[]", "features.min_count=12"],
    "asking": [
        *("method=easyadapt", "+data.standards.other=source.txt", "features.sources=[own_words]", "data.limit=12"),
        *("encoder=custom", "encoder._target_=tests.mine.Asking", "encoder.sparse=false"),
    ],
    "vectors": ["encoder=bilstm", "encoder.hidden=2", "encoder.embedding=2", "encoder.vectors=vectors.txt"],
    "custom": [*CUSTOM, "method=easyadapt", "method.form=daume", SOURCE, "features.sources=[tests.mine.Listed]"],
}


def outputs(model):
    """Return what a model gives for each text, in each of the standards that it has a model of."""
    standards = [None, *other_standards(store.read(model, TRUST)["model"])]
    segmenters = [cws.load(model, trust=TRUST, standard=standard) for standard in standards]
    found = [{"words": each.cut(text), "probs": each.boundary_probs(text)} for each in segmenters for text in TEXTS]
    if segmenters[0].decoder.tagger:
        for output, text in zip(found, TEXTS, strict=True):
            output["tags"] = [tag for _, tag in segmenters[0].tag(text)]
    return found


def copy_sample():
    for file in SAMPLE.glob("*.txt"):
        shutil.copy(file, ".")
    lines = (line.split() for line in Path("train.txt").read_text("utf-8").splitlines())
    tagged = (" ".join(f"{word}/{'abcde'[ord(word[0]) % 5]}" for word in words) + "\n" for words in lines)
    Path("tagged.txt").write_text("".join(tagged), "utf-8")
    Path("vectors.txt").write_text("2 2\n我 0.5 -1\n図書 2 1.5\n", "utf-8")


def make_cascade(folder):
    """The sample is too small to be given one by training."""
    run("data.train=train.txt", *SMALL, "features.min_count=6", "output=cascade")
    parts = store.read("cascade")
    store.save(folder, model=parts["model"].but(cascade=Cascade([1, 2], 1.0)), rules=parts["rules"])
    return outputs(folder)


def make_tagged(folder):
    run("data.train=train.txt", *SMALL, "features.min_count=12", "output=untagged")
    Path("few.txt").write_text("".join(Path("source.txt").read_text("utf-8").splitlines(True)[:6]), "utf-8")
    tagger.main(["untagged", "few.txt", "-o", str(folder)])
    return outputs(folder)


def make(target):
    copy_sample()
    make_tiny_bert("bert", 8)
    expected = {}
    for name, overrides in MODELS.items():
        if list(Path(__file__).parent.glob(f"v*/models/{name}")):
            continue
        run("data.train=train.txt", *SMALL, *overrides, f"output={name}")
        shutil.copytree(f"{name}/model", target / "models" / name)
        expected[name] = outputs(name)
    if not list(Path(__file__).parent.glob("v*/models/cascade")):
        expected["cascade"] = make_cascade(target / "models" / "cascade")
    if not list(Path(__file__).parent.glob("v*/models/tagged")):
        expected["tagged"] = make_tagged(target / "models" / "tagged")
    data = SegmentationDataModule("train.txt", limit=12)
    built = Tagger(data, CNN(data.num_chars, data.num_tags, 1))
    trainer = pl.Trainer(max_epochs=1, logger=False, enable_checkpointing=False)
    trainer.fit(built, datamodule=data)
    trainer.save_checkpoint(target / "tagger.ckpt", weights_only=True)
    built.save(target / "models" / "built")
    expected["built"] = outputs(target / "models" / "built")
    job = ["method=statistics", "data.train=train.txt", "data.test=test.txt", RAW, "features.min_count=12", *SMALL[1:]]
    run(*job, "output=finished")
    expected["run"] = outputs("finished")
    with mock.patch.object(Run, "record", side_effect=[None, MemoryError]), suppress(MemoryError):
        run(*job, "output=stopped")
    for name, unwanted in (("finished", ["checkpoints", "stages", "model"]), ("stopped", [])):
        shutil.copytree(name, target / name, ignore=shutil.ignore_patterns(".lock", *unwanted))
        for file in (target / name / "config.yaml", target / name / "run.json"):
            file.write_text(file.read_text("utf-8").replace(str(Path.cwd()), "/data"), "utf-8")
    (target / "data").mkdir()
    for name in ("train", "test", "raw", "partial"):
        shutil.copy(f"{name}.txt", target / "data")
    (partial,) = read_partial("partial.txt")
    expected["partial"] = [partial.texts(), partial.cuts.tolist()]
    (target / "expected.json").write_text(json.dumps(expected, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).absolute()
    folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        make(folder)

import json

import pytorch_lightning as pl

import cws
from cws.corpus.read import read_corpus
from cws.data import SAMPLE, SegmentationDataModule
from cws.evaluation.models import evaluate
from cws.models import Tagger
from cws.runtime.segmenter import read_model


def row(card, first):
    return next(line for line in card.splitlines() if line.startswith(f"| {first} |")).strip("| ").split(" | ")


def test_a_runs_card_has_its_data_and_scores_and_keeps_names_as_text(train, tmp_path, sample_model):
    words = tmp_path / "<b>my|words*.txt"
    words.write_text("云杉茶\n", "utf-8")
    given = [f"data.train={SAMPLE / 'train.txt'}", f"data.test={SAMPLE / 'test.txt'}", f"data.lexicon={words}"]
    folder = train(*given, "data.dev_fraction=0", f"init={sample_model}", "trainer.max_epochs=1")
    card, metrics = (folder / "model" / "README.md").read_text("utf-8"), (folder / "metrics.json").read_text()
    assert row(card, "lexicon")[1:] == ["&#60;b&#62;my&#124;words&#42;.txt", "Not known"]
    assert "Model-labelled" in row(card, "train")[2] and row(card, "init")
    assert row(card, "test")[2].startswith("Model-labelled") and str(tmp_path) not in card
    scores = card.partition("## Scores")[2]
    assert row(scores, "test")[3] == f"{100 * json.loads(metrics)['test']['f1']:.2f}"
    assert row(scores, "train") and "| dev |" not in scores  # nothing was held out


def test_save_writes_a_card_of_the_saved_weights(tmp_path):
    data = SegmentationDataModule((SAMPLE / "train.txt").read_text("utf-8").splitlines(), SAMPLE / "test.txt")
    model = Tagger(data)
    pl.Trainer(max_epochs=1, logger=False, enable_checkpointing=False, enable_progress_bar=False).fit(model, data)
    for _ in range(2):
        model.save(tmp_path / "model")
    card = (tmp_path / "model" / "README.md").read_text("utf-8")
    assert row(card, "train")[1] == "Given in memory"
    f1 = evaluate(*read_model(tmp_path / "model"), read_corpus(SAMPLE / "test.txt"))["f1"]
    assert row(card.partition("## Scores")[2], "dev")[3] == f"{100 * f1:.2f}"
    assert cws.load(tmp_path / "model").cut("我们")

"""The example of token classification with the Hugging Face Trainer, on a tiny BERT that is made here."""

import itertools

import pytest
import torch

transformers = pytest.importorskip("transformers")
pytest.importorskip("accelerate")

from experiments.token_classification import BertCRF, main  # noqa: E402

VOCABULARY = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "ann", "##a", "lee", "saw", "left", "new", "york", "rome"]
PEOPLE = ["anna B-PER", "anna B-PER\nlee I-PER"]  # "anna" is two subwords.
PLACES = ["rome B-LOC", "new B-LOC\nyork I-LOC"]


def test_it_learns_and_its_checkpoint_gives_the_same_tags(tmp_path, monkeypatch):
    monkeypatch.setenv("HF_HUB_OFFLINE", "1")
    torch.manual_seed(0)
    config = transformers.BertConfig(
        vocab_size=len(VOCABULARY), hidden_size=16, num_hidden_layers=1, num_attention_heads=1, intermediate_size=16
    )
    transformers.BertModel(config).save_pretrained(tmp_path / "bert")
    (tmp_path / "bert" / "vocab.txt").write_text("\n".join(VOCABULARY))
    data = tmp_path / "data.txt"
    data.write_text("\n\n".join(map("\n".join, itertools.product(PEOPLE, ["saw O", "left O"], PLACES))))

    paths = tmp_path / "bert", data, data, tmp_path / "out"
    metrics = main([*map(str, paths), "--epochs=40", "--learning-rate=0.02"])

    assert metrics["eval_accuracy"] == 1 and metrics["eval_loss"] < 0.5
    model = BertCRF.from_pretrained(tmp_path / "out")
    tokens = transformers.AutoTokenizer.from_pretrained(tmp_path / "out")("anna lee saw new york", return_tensors="pt")
    word_starts = torch.tensor([[0, 1, 0, 1, 1, 1, 1, 0]], dtype=torch.bool)
    tags = model(**tokens, word_starts=word_starts)["tags"][word_starts]
    assert [model.config.id2label[tag] for tag in tags.tolist()] == ["B-PER", "I-PER", "O", "B-LOC", "I-LOC"]
    assert model.crf.transitions.any()

import tracemalloc
from pathlib import Path

import pytest

import cws
from cws.runtime.models import base as models

TEXT = "".join((Path(cws.__file__).parent / "sample" / "raw.txt").read_text("utf-8").split())
STORED = Path(__file__).parents[1] / "stored" / "v1" / "models"


@pytest.mark.parametrize("name", ["best", "coregularize", "ensemble", "npycrf", "npylm", "pos", "yang"])
def test_pieces_give_the_result_of_the_whole(name, monkeypatch):
    segmenter = cws.load(STORED / name)
    model = segmenter.model
    corpus = segmenter.decoder.constrain(["", TEXT[:90], (TEXT * 20)[:2000] + "a" * 90 + TEXT, "", TEXT, TEXT[:7], ""])
    whole, probabilities = model.decode(corpus), model.boundary_probs(corpus)
    monkeypatch.setattr(models, "_LONGEST", 1024)
    sizes, decode = [], model.decode
    monkeypatch.setattr(model, "decode", lambda piece: sizes.append(len(piece.chars)) or decode(piece))
    pieced = model.decode_all(corpus)
    assert max(sizes) < corpus.lengths.max()
    assert pieced.sentences() == whole.sentences()
    assert whole.labels is None or pieced.labels.tolist() == whole.labels.tolist()
    tolerance = 0.1 if name == "coregularize" else 1e-3  # what a beam keeps depends on all that came before
    assert model.boundary_probs_all(corpus) == pytest.approx(probabilities, abs=tolerance)


def test_many_labels_take_bounded_memory(train, tmp_path, monkeypatch):
    lines = [" ".join(f"{TEXT[at : at + 2]}/t{at % 40}" for at in range(first, 200, 9)) for first in range(9)]
    (tmp_path / "train.txt").write_text("\n".join(lines * 2), "utf-8")
    segmenter = cws.load(train(f"data.train={tmp_path / 'train.txt'}", "task=pos", "trainer.max_epochs=1"))
    text = (TEXT * 500)[:100_000]
    segmenter.tag("山水")
    monkeypatch.setattr(models, "_CELLS", 1 << 19)
    tracemalloc.start()
    try:
        assert "".join(word for word, _ in segmenter.tag(text)) == text
        assert tracemalloc.get_traced_memory()[1] < 160 * 4 * len(text) / 2  # half of one array of scores
    finally:
        tracemalloc.stop()
    with pytest.raises(cws.InputError, match="limit, which is 250 "):
        segmenter.nbest(text[:1000], 251)

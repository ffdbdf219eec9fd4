import pytest
from torchmetrics import MetricCollection

import cws
from cws.models import WordF1, WordScores


def test_the_metrics_add_up_batches():
    metric, alone = WordScores({"我", "喝"}), MetricCollection({"f1": WordF1()})
    for predicted, gold in (([["我"]], [["我"]]), (["喝 绿 茶"], [["喝", "绿茶"]])):
        metric(predicted, gold)
        alone.update(predicted, gold)
    expected = {"precision": 1 / 2, "recall": 2 / 3, "f1": 4 / 7, "oov_rate": 1 / 3, "oov_recall": 0, "iv_recall": 1}
    found = {name: float(value) for name, value in metric.compute().items()}
    assert found == pytest.approx(expected | {"tag_accuracy": 1 / 2})
    assert float(alone.compute()["f1"]) == pytest.approx(4 / 7)


def test_other_text_than_the_golds_is_refused():
    with pytest.raises(cws.InputError):
        WordF1().update([["我"]], [["你"]])

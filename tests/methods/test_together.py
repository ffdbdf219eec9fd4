"""Any two papers combine, by overrides alone."""

import json

import pytest

import cws
from cws.data import SAMPLE
from cws.runtime import store
from cws.runtime.models.base import parts_of

TEXT = "我们明天去博物馆看瓷器。"
COLUMNS = {"statistics": "mi11", "own_words": "op", "classes": "k1", "npylm": "np", "source_words": "sp"}


def files(*keys):
    return [f"data.{key}={SAMPLE / key}.txt" for key in ("train", "test", *keys)]


def templates(folder):
    parts = parts_of(store.read(folder)["model"])
    return " ".join(template for part in parts if hasattr(part, "groups") for template in part.templates)


@pytest.mark.parametrize(
    ("method", "sources", "keys"),
    [
        ("coupled", ["statistics", "own_words", "classes"], ["source"]),
        ("easyadapt", ["statistics", "source_words"], ["source", "lexicon", "partial"]),
        ("guide", ["npylm"], ["source"]),
        ("coregularize", ["statistics", "own_words"], []),
        ("npycrf", ["statistics", "own_words"], []),
        ("cotrain", ["classes"], []),
    ],
)
def test_a_method_reads_any_feature_source(train, method, sources, keys, caplog):
    folder = train(f"method={method}", f"features.sources={sources}", *files("raw", *keys), "trainer.max_epochs=2")
    assert [name for name in sources if f"{COLUMNS[name]}[" not in templates(folder)] == []
    assert json.loads((folder / "metrics.json").read_text())["test"]["f1"] > 0.7
    assert "does not use" not in caplog.text


@pytest.mark.parametrize("method", ["coregularize", "npycrf", "coupled"])
def test_a_method_learns_from_partial_labels_too(train, method, tmp_path, caplog):
    (tmp_path / "partial.txt").write_text(
        "".join(f"{each}[[云杉]]茶|很好\n" for each in ("这", "那", "新") * 20), "utf-8"
    )
    keys = {"coregularize": ["raw"], "npycrf": ["raw"], "coupled": ["source"]}[method]
    job = (f"method={method}", *files(*keys), "trainer.patience=null")
    plain, taught = (cws.load(train(*job, *more)) for more in ([], [f"data.partial={tmp_path / 'partial.txt'}"]))
    assert "does not use" not in caplog.text
    assert plain.boundary_probs("这云杉茶很好")[2] < taught.boundary_probs("这云杉茶很好")[2]
    assert "云杉" in taught.cut("这云杉茶很好")


def test_best_segments_in_the_sources_standard_too(train, file):
    finer = (SAMPLE / "train.txt").read_text("utf-8").replace("我们", "我 们")
    folder = train("method=best", *files(), f"data.source={file(finer)}")
    assert cws.load(folder).cut(TEXT)[0] == "我们"
    assert cws.load(folder, standard="source").cut(TEXT)[:2] == ["我", "们"]


def test_best_keeps_the_users_optional_templates(train):
    assert "op[0] c[2]" in templates(train("method=best", *files(), "features.optional_templates=['op[0] c[2]']"))

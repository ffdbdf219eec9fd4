import gzip
import json
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from cws.__main__ import main
from cws.corpus.corpus import Corpus
from cws.corpus.formats.partial import HEADER, format_partial
from cws.corpus.read import read_partial
from cws.locations import SAMPLE
from cws.runtime.segmenter import load
from cws.text.codes import CUT, OPEN
from tests.stored.make import TRUST

RAW = (SAMPLE / "raw.txt").read_text("utf-8")
STORED = sorted((Path(__file__).parent / "stored").glob("v*/models/*"))


@pytest.fixture
def suggest(sample_model, tmp_path):
    def suggest(data, *options, model=sample_model):
        (tmp_path / "raw.txt").write_bytes(data if isinstance(data, bytes) else data.encode())
        main(["suggest", str(model), str(tmp_path / "raw.txt"), "-o", str(tmp_path / "todo.txt"), *map(str, options)])
        return Corpus.concatenate(list(read_partial(tmp_path / "todo.txt")))

    return suggest


def test_sure_gaps_are_the_models_and_doubtful_ones_open(suggest, sample_model, tmp_path):
    found, segmenter = suggest(RAW * 3, "-n", 5, "--doubt", 0.1), load(sample_model)
    assert len(set(found.texts())) == 5 == len((tmp_path / "todo.txt").read_text("utf-8").splitlines()) - 1
    for text, cuts in zip(found.texts(), np.split(found.cuts, found.offsets[1:-1]), strict=True):
        assert text in RAW
        chances = np.array(segmenter.boundary_probs(text))
        assert cuts[:-1].tolist() == np.where(abs(chances - 0.5) < 0.4, OPEN, chances > 0.5).tolist()


def test_any_encoding_and_layout_gives_the_same_choice(suggest):
    rows = "".join(json.dumps({"id": n, "text": line}) + "\n" for n, line in enumerate(RAW.splitlines()))
    expected = format_partial(suggest(RAW, "-n", 5))
    for data in (RAW.encode("gbk"), gzip.compress(RAW.replace("\n", "\r\n").encode("utf-16")), rows):
        assert format_partial(suggest(data, "-n", 5)) == expected


def test_marks_and_spaces_round_trip(suggest):
    draw, pieces = random.Random(0), [*"|\\[]{} \t\u3000#\ufeff", "[[", "]]", "{{", "}}", "\\|", "a-b", "👩‍🔬"]
    words = [[chr(draw.randrange(0x4E00, 0x9000)) + draw.choice(pieces) for _ in range(8)] for _ in range(60)]
    lines = ["".join(each) + "完" for each in words] + ["#cws-partial 7", "\ufeff山高水长"]
    spaced = {"".join(line.split()): Corpus.from_texts([line]).cuts for line in lines}
    for doubt in (0, 0.05, 0.5):
        found = suggest("\n".join(lines[:-1]) + "\n。" + lines[-1], "--format", "text", "--doubt", doubt)
        assert set(found.texts()) == set(spaced)
        for text, cuts in zip(found.texts(), np.split(found.cuts, found.offsets[1:-1]), strict=True):
            assert (cuts[spaced[text] == CUT] == CUT).all()


def test_the_loop_teaches_the_model(suggest, sample_model, train, tmp_path):
    gold = Corpus.from_words([["他", "爱", "喝", "云杉雾岭茶", "。"]])
    asked, todo = suggest(gold.texts()[0], "--doubt", 0), tmp_path / "todo.txt"
    keys = "method=partial", f"init={sample_model}", f"method.baseline_model={sample_model}", f"data.partial={todo}"
    keys += (f"data.train={SAMPLE / 'train.txt'}", "trainer.max_epochs=3", "trainer.patience=null")
    assert "云杉雾岭茶" not in load(train(*keys)).cut(gold.texts()[0])  # unedited
    todo.write_text("\n".join([HEADER, *format_partial(asked.with_cuts(gold.cuts))]), "utf-8")
    assert "云杉雾岭茶" in load(train(*keys)).cut(gold.texts()[0])


def test_budgets_and_a_second_round(suggest, tmp_path, capsys):
    assert 50 < len(suggest(RAW, "--chars", 70).chars) <= 70
    first = suggest(RAW, "-n", 4).texts()
    (tmp_path / "todo.txt").rename(tmp_path / "first.txt")
    assert "fewer" not in capsys.readouterr().err
    second = suggest(RAW, "-n", 10**30, "--skip", tmp_path / "first.txt").texts()
    assert set(first).isdisjoint(second)
    assert "fewer than" in capsys.readouterr().err


@pytest.mark.parametrize("model", STORED, ids=lambda path: f"{path.parents[1].name}-{path.name}")
def test_every_kind_of_model(suggest, model):
    if model.name == "transformer":
        pytest.importorskip("transformers")
    found = suggest(RAW, "-n", 3, *(f"--trust={name}" for name in TRUST), model=model)
    assert len(found) == 3
    assert (found.cuts == OPEN).sum() >= 3


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ("", [], "raw.txt:1: the raw text is empty"),
        (" \n\n", [], "the raw text is empty"),
        ("山\n水\n", [], "nothing to suggest"),
        (RAW, ["--chars", 1], "too long"),
        (RAW, ["-n", 0], "-n 0: give 1 or more"),
        (RAW, ["-n", 1, "--chars", 9], "either -n or --chars"),
        (RAW, ["--doubt", "nan"], "--doubt nan"),
        (RAW, ["--format", "odd"], "unknown format"),
        (RAW, ["missing.txt"], "missing.txt: no such file"),
        (RAW, ["-", "-"], "only one file"),
    ],
    ids=lambda value: "raw" if value is RAW else None,
)
def test_bad_input_gets_one_line_and_loses_nothing(suggest, tmp_path, capsys, data, options, message):
    (tmp_path / "todo.txt").write_text("earlier")
    with pytest.raises(SystemExit, match="1"):
        suggest(data, *options)
    (line,) = (each for each in capsys.readouterr().err.splitlines() if ": read as " not in each)
    assert message in line
    assert (tmp_path / "todo.txt").read_text() == "earlier"


def test_the_output_is_no_input(suggest, sample_model, tmp_path, capsys):
    for output in (tmp_path / "raw.txt", sample_model / "model.json"):
        with pytest.raises(SystemExit):
            suggest(RAW, "-o", output)
        assert "would overwrite" in capsys.readouterr().err


def test_a_model_of_entities_or_of_untrusted_code_is_refused(suggest, train, tmp_path, capsys):
    (tmp_path / "names.bio").write_text("他 O\n在 O\n北 B-LOC\n京 I-LOC\n\n" * 5, "utf-8")
    entities = train(f"data.train={tmp_path / 'names.bio'}", "trainer.max_epochs=0")
    for model, message in ((entities, "finds entities"), (STORED[0].parents[2] / "v2/models/custom", "--trust")):
        capsys.readouterr()
        with pytest.raises(SystemExit):
            suggest(RAW, model=model)
        (line,) = capsys.readouterr().err.splitlines()
        assert message in line


def test_a_pipe_in_and_out_without_torch(suggest, sample_model):
    code = "import sys; from cws.__main__ import main; main(); assert 'torch' not in sys.modules"
    command = [sys.executable, "-c", code, "suggest", str(sample_model), "-", "-n", "3"]
    lines = subprocess.run(command, input=RAW.encode(), capture_output=True, check=True).stdout.decode().splitlines()
    assert lines == [HEADER, *format_partial(suggest(RAW, "-n", 3))]

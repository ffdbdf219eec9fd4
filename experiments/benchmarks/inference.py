"""Segmentation speed and memory beside rjieba, jieba and MeCab.

python -m experiments.benchmarks.inference [MODEL]

With a model of your own the results are printed, and the docs are left alone.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import fugashi
import rjieba

import cws
from experiments import ready
from experiments.benchmarks.peers import measure, race, test_texts
from experiments.corpora import corpus, test_file
from experiments.harness import folder, publish, table

_ROUNDS = 31
_RJIEBA_FILTER = """
import rjieba, sys
for line in open(sys.argv[1], encoding="utf-8"):
    sys.stdout.write(" ".join(rjieba.cut(line[:-1])) + "\\n")
"""


def made_by_make_train() -> Path:
    return folder("experiment=pd98", f"data.test={test_file('pku')}") / "model"


def chinese(models: dict[str, Path]) -> str:
    calls = {f"{name}, `cut_batch`": cws.load(model, threads=1).cut_batch for name, model in models.items()}
    name, model = list(models.items())[-1]
    calls[f"{name}, `spans_batch`"] = cws.load(model, threads=1).spans_batch
    calls[f"{name}, `cut_batch`, two threads"] = cws.load(model, threads=2).cut_batch
    calls["rjieba"] = lambda texts: [rjieba.cut(text) for text in texts]
    rows, header = [[name] for name in calls], ["M characters a second"]
    for title, texts in test_texts().items():
        best = race({name: partial(call, texts) for name, call in calls.items()}, _ROUNDS)
        header += [title, "Times rjieba"]
        for row in rows:
            row += [f"{sum(map(len, texts)) / best[row[0]] / 1e6:.1f}", best["rjieba"] / best[row[0]]]
    return table(header, rows)


def japanese() -> str:
    """MeCab is fastest when it writes spaced words, and makes no nodes."""
    texts, mecab = ["".join(words) for words in ready.gold("ja")], fugashi.Tagger("-Owakati")
    runners = {
        "`ja`, `cut_batch`": partial(ready.model("ja").cut_batch, texts),
        "fugashi with UniDic, `-Owakati`": lambda: [mecab.parse(text).split() for text in texts],
    }
    best = race(runners, _ROUNDS)
    peer = list(best.values())[-1]
    rows = [[name, f"{sum(map(len, texts)) / seconds / 1e6:.1f}", peer / seconds] for name, seconds in best.items()]
    return table(["M characters a second", "UD Japanese", "Times fugashi"], rows)


def processes(model: Path) -> str:
    python, text = sys.executable, "".join(line + "\n" for texts in test_texts().values() for line in texts).encode()
    ours = [python, "-c", f"import cws; print(cws.load({str(model)!r}).cut('我们喜欢喝绿茶'))"]
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "text.txt")
        file.write_bytes(text * round(100e6 / len(text)))
        segment = [python, "-m", "cws.segment", str(model), str(file)]
        starts = {
            "Start to first word, cws": ours,
            "The same, without the extension": ["env", "CWS_NATIVE=0", *ours],
            "Start to first word, jieba": [python, "-c", "import jieba; print(jieba.lcut('我们喜欢喝绿茶'))"],
        }
        files = {
            "100 MB, `cws segment`, two threads": [*segment, "--threads", "2"],
            "100 MB, `cws segment`, one thread": [*segment, "--threads", "1"],
            "100 MB, a loop over rjieba": [python, "-c", _RJIEBA_FILTER, str(file)],
        }
        rows = []
        for commands, rounds in ((starts, 5), (files, 2)):
            found = [{name: measure(command) for name, command in commands.items()} for _ in range(rounds)]
            rows += [[name, *min(each[name] for each in found)] for name in commands]
    return table(["Process", "Seconds", "Peak MB"], rows)


def main() -> None:
    if sys.argv[1:]:
        models = {"Yours": Path(sys.argv[1])}
        print(chinese(models), processes(models["Yours"]), sep="\n\n")
        return
    models = {"`crf`": folder(*corpus("pku")) / "model", "`make train`": made_by_make_train()}
    publish("results.md", "inference", "\n\n".join([chinese(models), japanese()]))
    publish("results.md", "processes", processes(made_by_make_train()))


if __name__ == "__main__":
    main()

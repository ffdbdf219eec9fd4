"""Adapt the ready model ``zh`` to raw text and to corrections, beside the papers' methods on the same text.

It needs ``cws get zh zh-general``. The part ``cost`` runs on Linux.
"""

import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

import cws
from cws.atomic import writing
from cws.cli import discover
from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus, read_raw
from cws.corpus.write import format_corpus
from cws.evaluation.models import evaluate
from experiments.corpora import NEWS, path
from experiments.harness import RUNS, folder, main, metrics, publish, table

PKU = "sighan2005/pku_test_gold.utf8"
NOVELS = {"Douluo": "domains/douluo-test.txt", "Zhuxian (Ye)": "domains/zhuxian-ye-test.txt"}
DOMAINS = NOVELS | {"Dermatology": "domains/dermatology-test.txt"}
FAMILIAR = {"PKU": PKU, "Weibo dev": "weibo/dev.txt", "MSR": "msr/slice.bies.gz", "Forum": "domains/forum-test.bies"}
CORRECTED = 20
COST_CHARS = 1_000_000


@cache
def _gold(name: str) -> Corpus:
    corpus = read_corpus(path(name))
    return corpus.with_cuts(corpus.cuts)


def _written(name: str, lines: Iterable[str]) -> Path:
    file = RUNS / "adapt" / f"{name}.txt"
    with writing(file) as output:
        output.writelines(line + "\n" for line in lines)
    return file


def _raw(name: str) -> str:
    """Return the raw text of a test set's domain. Only dermatology has any besides the test sentences themselves."""
    if name == DOMAINS["Dermatology"]:
        return path("domains/dermatology-raw.txt.gz")
    return str(_written(name.replace("/", "-"), _gold(name).texts()))


def _f1(model: str | Path, gold: Corpus) -> float:
    segmenter = cws.load(model)
    return 100 * evaluate(segmenter.model, segmenter.rules, gold)["f1"]


def _gain(before: str | Path, after: str | Path, gold: Corpus) -> str:
    return f"{_f1(after, gold) - _f1(before, gold):+z.2f}"


def accuracy() -> None:
    """Score each set before and after adapting to its raw text, and PKU after that too."""
    rows = []
    for title, name in (DOMAINS | FAMILIAR).items():
        keys = "method=adapt", f"data.raw={_raw(name)}"
        adapted = folder(*keys, "init=zh")
        words = metrics(*keys, "init=zh")["adapt"]["words"]
        gains = [
            _gain("zh", adapted, _gold(name)),
            _gain("zh", adapted, _gold(PKU)),
            _gain("zh-general", folder(*keys, "init=zh-general"), _gold(name)),
        ]
        rows.append([title, f"{words:,}", _f1(adapted, _gold(name)), *gains])
    header = ["Text", "Words learnt", "F1 of `zh`, adapted", "Gain", "Change on PKU", "Gain of `zh-general`"]
    publish("results.md", "adaptation", table(header, rows))


def papers() -> None:
    """Give the same raw text to the methods that also need PD98, and compare each with its own starting point."""
    labelled = f"data.train={path('pd98')}"
    rows = []
    for method in ("cotrain", "npycrf"):
        gains = []
        for name in DOMAINS.values():
            trained = folder(f"method={method}", labelled, f"data.raw={_raw(name)}")
            gains.append(f"{_f1(trained, _gold(name)):.2f} ({_gain(folder(labelled), trained, _gold(name))})")
        rows.append([f"`{method}`", *gains])
    publish("results.md", "adaptation-papers", table(["F1, and gain over `crf`", *DOMAINS], rows))


def discovery() -> None:
    """Count the gold words among the first that ``cws discover`` lists."""
    rows = []
    for model in ("zh", "zh-general"):
        shares = []
        for name in NOVELS.values():
            listing = RUNS / "adapt" / "discovered.txt"
            discover.main([model, _raw(name), "-n", "30", "-o", str(listing)])
            words = [line.split()[0] for line in listing.read_text("utf-8").splitlines()]
            shares.append(f"{len(set(words) & set(_gold(name).words()))} of {len(words)}")
        rows.append([f"`{model}`", *shares])
    publish("results.md", "discovery", table(["Gold words among the first 30", *NOVELS], rows))


def corrections() -> None:
    """Teach ``zh`` a few sentences that it gets wrong, by adapting it and by fine-tuning it."""
    segmenter = cws.load("zh")
    rows = []
    for title in ("Douluo", "Dermatology", "Weibo dev"):
        gold = _gold((DOMAINS | FAMILIAR)[title])
        is_wrong = [
            ours != theirs for ours, theirs in zip(segmenter.cut_batch(gold.texts()), gold.sentences(), strict=True)
        ]
        chosen = np.sort(np.random.default_rng(0).choice(np.flatnonzero(is_wrong), CORRECTED, replace=False))
        fixed = gold.select(chosen)
        rest = gold.select(np.setdiff1d(np.arange(len(gold)), chosen))
        file = _written(f"corrected-{title.split()[0]}", format_corpus(fixed, "words"))
        ways = {"`cws adapt`": ("method=adapt", f"data.partial={file}"), "Fine-tuning": (f"data.train={file}",)}
        for way, keys in ways.items():
            model = folder("init=zh", *keys)
            right = sum(
                a == b for a, b in zip(cws.load(model).cut_batch(fixed.texts()), fixed.sentences(), strict=True)
            )
            changed = metrics("init=zh", *keys)["general_text"]["changed"]
            rows.append([title, way, right, _gain("zh", model, rest), _f1(model, _gold(PKU)), 100 * changed])
    header = [
        "Corrections from",
        "By",
        "Sentences now right",
        "Gain on the rest",
        "F1 on PKU",
        "General text changed, %",
    ]
    publish("results.md", "corrections", table(header, rows))


def cost() -> None:
    """Time both commands on a million characters, after a first run that compiles the kernels."""
    rows = []
    for title, name in (("News", path(NEWS)), ("Dermatology", _raw(DOMAINS["Dermatology"]))):
        text = Corpus.concatenate(list(read_raw(name)))
        file = _written("million", text.select(np.flatnonzero(text.offsets[1:] <= COST_CHARS)).texts())
        with tempfile.TemporaryDirectory() as scratch:
            commands = [["discover", "zh", file], ["adapt", "zh", "--raw", file, "-o", scratch, "--overwrite"]]
            rows.append([title, *(f"{min(_cpu_seconds(command) for _ in range(2)):.1f}" for command in commands)])
    publish("results.md", "adaptation-cost", table(["CPU seconds", "`cws discover`", "`cws adapt`"], rows))


def _cpu_seconds(arguments: list) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "cws", *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


if __name__ == "__main__":
    main(__doc__, accuracy, papers, discovery, corrections, cost)

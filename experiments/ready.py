"""The models of ``cws get``: what they cost to build, and how they score beside their peers. See docs/ready.md."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from itertools import accumulate, pairwise

import cws
from cws.atomic import write_json
from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.evaluation.counts import count, scores
from cws.named.catalog import READY
from cws.named.fetch import corpus_file
from experiments.corpora import test_file
from experiments.harness import RUNS, main, publish, table

PAGE, CACHE = "ready.md", RUNS / "ready"
_TREEBANKS = {"ja": "ud-japanese", "th": "ud-thai"}

# A child inherits its parent's peak memory, so a small process stands between this one and the command.
_STOPWATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(round(used.ru_utime + used.ru_stime), used.ru_maxrss >> 10)
"""


def build(name: str) -> list[int]:
    """The CPU seconds and peak megabytes of ``cws get``, with no kernel compiled yet."""
    record = CACHE / f"{name}.json"
    if not record.exists():
        command = [sys.executable, "-c", _STOPWATCH, sys.executable, "-m", "cws", "get", name, "--force"]
        places = {"CWS_CACHE": str(CACHE), "NUMBA_CACHE_DIR": str(CACHE / f"kernels-{name}")}
        done = subprocess.run(command, env=os.environ | places, stdout=subprocess.PIPE, check=True)
        write_json(record, list(map(int, done.stdout.split())))
    return json.loads(record.read_text())


def model(name: str, **rules: bool) -> cws.Segmenter:
    build(name)
    return cws.load(CACHE / "models" / name, threads=1, **rules)


def gold(name: str) -> list[list[str]]:
    return read_corpus(test_file("pku") if name == "zh" else corpus_file(_TREEBANKS[name], "test")).sentences()


def f1(cut: Callable[[str], list[str]], sentences: list[list[str]]) -> float:
    """Every tool gets each sentence with no spaces."""
    found = Corpus.from_words(cut("".join(words)) for words in sentences)
    return 100 * scores(count(Corpus.from_words(sentences), found))["f1"]


def traditional(sentences: list[list[str]], conversion: str) -> list[list[str]]:
    """Each sentence is converted whole, so its phrases decide between a character's forms."""
    from opencc import OpenCC

    convert, converted = OpenCC(conversion).convert, []
    for words in sentences:
        text, edges = convert("".join(words)), [0, *accumulate(map(len, words))]
        assert len(text) == edges[-1]
        converted.append([text[start:end] for start, end in pairwise(edges)])
    return converted


def accuracy() -> None:
    import fugashi
    import jieba
    from pythainlp.tokenize import word_tokenize

    mecab, pku = fugashi.Tagger(), gold("zh")
    peers = {
        "zh": ("jieba", jieba.lcut),
        "ja": ("MeCab with UniDic", lambda text: [word.surface for word in mecab(text)]),
        "th": ("newmm", word_tokenize),
    }
    tests = [
        ("zh", "PKU", pku),
        ("zh", "PKU, converted to traditional script", traditional(pku, "s2t")),
        ("zh", "PKU, converted to Taiwan's forms", traditional(pku, "s2tw")),
        ("zh", "Weibo dev", read_corpus(test_file("weibo")).sentences()),
        ("zh", "Zhuxian", read_corpus(test_file("zhuxian")).sentences()),
        ("ja", "UD Japanese GSD", gold("ja")),
        ("th", "UD Thai TUD", gold("th")),
    ]
    off = dict.fromkeys(("numbers", "latin", "codes", "signs", "alphabets"), False)
    ours = {name: (model(name).cut, model(name, **off).cut) for name in READY}
    rows = [
        [f"`{name}`", title, *(f1(cut, sentences) for cut in (*ours[name], peers[name][1])), peers[name][0]]
        for name, title, sentences in tests
    ]
    publish(PAGE, "accuracy", table(["Model", "Test set", "F1", "Rules off", "Peer's F1", "Peer"], rows))


def cost() -> None:
    rows = []
    for name in READY:
        segmenter, texts, seconds = model(name), ["".join(words) for words in gold(name)], []
        for _ in range(6):
            began = time.process_time()
            segmenter.cut_batch(texts)
            seconds.append(time.process_time() - began)
        size = sum(file.stat().st_size for file in (CACHE / "models" / name).iterdir()) >> 20
        rows.append([f"`{name}`", *build(name), size, sum(map(len, texts)) / min(seconds) / 1e6])
    header = ["Model", "CPU seconds to build", "Peak MB", "MB on disk", "Million characters a second"]
    publish(PAGE, "cost", table(header, rows))


if __name__ == "__main__":
    main(__doc__, accuracy, cost)

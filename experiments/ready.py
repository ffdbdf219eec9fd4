"""The models of ``cws get``: how they score beside their peers, and what they cost to build.

The scores are in docs/results.md. Build the models with ``cws get`` first. The part ``cost`` builds its own.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable
from importlib.metadata import version
from itertools import accumulate, pairwise
from statistics import fmean

import cws
from cws.atomic import write_json
from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.evaluation.counts import count, scores
from cws.named.catalog import READY
from cws.named.fetch import corpus_file
from cws.named.packaged import package_file
from cws.ready.gold import corpus_of, tokens_of
from cws.ready.joining import Joiner
from cws.ready.thai_standard import tag_of_word
from cws.ready.wordlists import read_counts
from experiments.corpora import path, test_file
from experiments.harness import RUNS, main, publish, table

CACHE = RUNS / "ready"
_FIRST = "zh-general"  # It is the costliest to build.
_DOMAINS = {
    "Dermatology": "domains/dermatology-test.txt",
    "Douluo": "domains/douluo-test.txt",
    "Zhuxian (Ye)": "domains/zhuxian-ye-test.txt",
    "Forum": "domains/forum-test.bies",
    "Weibo dev": "weibo/dev.txt",
}

Cut = Callable[[str], list[str]]

# A child inherits its parent's peak memory, so a small process stands between this one and the command.
_STOPWATCH = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(round(used.ru_utime + used.ru_stime), used.ru_maxrss >> 10)
"""


def build(name: str) -> list[int]:
    """The CPU seconds and peak megabytes of ``cws get``. The first model also compiles the kernels for the rest."""
    record = CACHE / f"{name}.json"
    if not record.exists():
        if name != _FIRST:
            build(_FIRST)
        command = [sys.executable, "-c", _STOPWATCH, sys.executable, "-m", "cws", "get", name, "--force"]
        places = {"CWS_CACHE": str(CACHE), "NUMBA_CACHE_DIR": str(CACHE / "kernels")}
        done = subprocess.run(command, env=os.environ | places, stdout=subprocess.PIPE, check=True)
        write_json(record, list(map(int, done.stdout.split())))
    return json.loads(record.read_text())


def model(name: str) -> cws.Segmenter:
    return cws.load(name, threads=1)


def gold(name: str) -> list[list[str]]:
    corpus = READY[name].corpus
    return read_corpus(corpus_file(corpus, "test") if corpus else test_file("pku")).sentences()


def f1(cut: Cut, sentences: list[list[str]]) -> float:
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


def others() -> None:
    import fugashi
    import jieba

    mecab = fugashi.Tagger()
    in_traditional_script = traditional(gold("zh"), "s2t")
    tests = [
        ("zh", "PKU, converted to traditional script", in_traditional_script, "jieba", jieba.lcut),
        ("zh-open", "UD Chinese GSD", gold("zh-open"), "jieba", jieba.lcut),
        ("ja", "UD Japanese GSD", gold("ja"), "MeCab with UniDic", lambda text: [word.surface for word in mecab(text)]),
    ]
    rows = [
        [f"`{name}`", title, f1(model(name).cut, sentences), peer, f1(peers_cut, sentences)]
        for name, title, sentences, peer, peers_cut in tests
    ]
    publish("results.md", "ready-others", table(["Model", "Test set", "F1", "Peer", "Peer's F1"], rows))


def whole_names(cut: Cut, entities: Corpus) -> float:
    """The percentage of people's names of two or three characters that are one word."""
    whole = []
    for tokens in tokens_of(entities):
        spans = pairwise(accumulate((len(token.word) for token in tokens), initial=0))
        names = [span for span, (word, tag) in zip(spans, tokens, strict=True) if tag == "PER" and len(word) in (2, 3)]
        if names:
            found = set(pairwise(accumulate(map(len, cut("".join(token.word for token in tokens))), initial=0)))
            whole += [name in found for name in names]
    return 100 * fmean(whole)


def chinese() -> None:
    import jieba
    import wapic

    tools: dict[str, Cut] = {f"`{name}`": model(name).cut for name in ("zh-general", "zh", "zh-open")}
    tools |= {f"wapic {version('wapic')}": wapic.Segmenter().segment, f"jieba {version('jieba')}": jieba.lcut}
    domains = [read_corpus(path(file)).sentences() for file in _DOMAINS.values()]
    pku = gold("zh")
    entities = read_corpus(test_file("msra-ner"))
    rows = []
    for name, cut in tools.items():
        found = [f1(cut, sentences) for sentences in domains]
        rows.append([name, *found, fmean(found), f1(cut, pku), whole_names(cut, entities)])
    publish("results.md", "ready-chinese", table(["Word F1", *_DOMAINS, "Mean of five", "PKU", "Whole names, %"], rows))


def thai() -> None:
    """Score against two corpora as their makers cut them, and as the recipe of ``th-general`` re-cuts its own."""
    from pythainlp.tokenize import word_tokenize

    counts = read_counts(package_file("pythainlp", "corpus/tnc_freq.txt"))
    dictionary = read_counts(package_file("pythainlp", "corpus/words_th.txt"))
    join = Joiner({word: counts.get(word, 0) for word in dictionary}, tag_of_word)
    treebank = read_corpus(corpus_file("ud-thai", "test"))
    novels = read_corpus(path("thai-best/novel-test.txt.gz"))
    tests = {}
    for title, corpus in (("UD Thai TUD", treebank), ("BEST's novels", novels)):
        tests[f"{title}, re-cut"] = corpus_of(map(join, tokens_of(corpus))).sentences()
        tests[title] = corpus.sentences()
    tools = {"`th-general`": model("th-general").cut, "`th`": model("th").cut, "newmm": word_tokenize}
    rows = [[name, *(f1(cut, sentences) for sentences in tests.values())] for name, cut in tools.items()]
    publish("results.md", "ready-thai", table(["Word F1", *tests], rows))


def cost() -> None:
    rows = []
    for name in READY:
        seconds, peak = build(name)
        size = sum(file.stat().st_size for file in (CACHE / "models" / name).iterdir()) >> 20
        rows.append([f"`{name}`", seconds, peak, size])
    print(table(["Model", "CPU seconds to build", "Peak MB", "MB on disk"], rows))


if __name__ == "__main__":
    main(__doc__, chinese, thai, others, cost)

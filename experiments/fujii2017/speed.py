"""The sampler's speed and memory."""

import sys
import tempfile

import numpy as np

from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.data.word_sampler import COVERAGE, LONGEST_PREDICTED
from cws.lm.limits import LengthPredictor, ScriptLimits
from cws.lm.npylm import NPYLM, Sentences
from cws.lm.sampler import Sampler
from cws.lm.symbols import to_symbols
from cws.runtime.models.npycrf import WordModel
from cws.text.alphabet import make_alphabet
from experiments.benchmarks.peers import measure, race
from experiments.corpora import files, path
from experiments.harness import table


def seated(gold: Corpus, limits: LengthPredictor | ScriptLimits) -> Sampler:
    """A sampler of a corpus's bare text that starts from its true words, so that the model is of its full size."""
    model = NPYLM.empty(to_symbols(gold.chars, make_alphabet()), 4)
    sampler = Sampler(model, *WordModel(make_alphabet(), model, limits).prepare(gold.unlabelled()))
    sampler.seat(gold.cuts)
    model.resample()
    return sampler


def against_jieba() -> None:
    import jieba

    gold = read_corpus(path("pd98"))
    texts, sampler = gold.texts(), seated(gold, ScriptLimits.of(None))
    runners = {
        "Gibbs sweep, with resampling of the parameters": lambda: (sampler.sweep(), sampler.model.resample()),
        "jieba": lambda: [jieba.lcut(text) for text in texts],
    }
    seconds = race(runners, rounds=1)
    rows = [[name, f"{len(gold.chars) / each:,.0f}", seconds["jieba"] / each] for name, each in seconds.items()]
    print(table(["On PD98, one thread", "Characters a second", "Ratio to jieba"], rows))


def limits() -> None:
    gold, test = read_corpus(path("japanese/train.txt")), read_corpus(path("japanese/test.txt"))
    text = Sentences(to_symbols(gold.chars, make_alphabet()), gold.offsets, gold.cuts)
    options = {"Predicted": LengthPredictor.fit(text, COVERAGE, LONGEST_PREDICTED)}
    options |= {f"Fixed at {longest}": ScriptLimits.of(longest) for longest in (8, 12, LONGEST_PREDICTED)}
    seconds, rows = race({name: seated(gold, each).sweep for name, each in options.items()}, rounds=1), []
    for name, each in options.items():
        allowed = each(to_symbols(test.chars, make_alphabet()), test.offsets)
        admitted = allowed[test.word_offsets()[1:] - 1] >= np.diff(test.word_offsets())
        rows.append([name, float(allowed.mean()), 100 * float(admitted.mean()), seconds[name] / seconds["Predicted"]])
    print(table(["Longest word, Japanese", "Mean limit", "Test words within it, %", "Time a sweep"], rows))


def memory_of_npylm() -> None:
    _memory("npylm", "method.unigram_sweeps=0", "method.sweeps=1")


def memory_of_npycrf() -> None:
    _memory("npycrf", f"data.train={path('weibo/train.txt')}", "data.limit=2000", "method.rounds=2")


def _memory(method: str, *overrides: str) -> None:
    with tempfile.TemporaryDirectory() as output:
        settings = f"method={method}", files("raw", "raw/news.txt.gz"), f"output={output}", "wandb.mode=disabled"
        _, megabytes = measure([sys.executable, "-m", "cws.train", *settings, *overrides])
    print(f"A run of `{method}` on 5.0M characters of news peaks at {megabytes:,} MB.")

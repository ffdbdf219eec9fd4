"""Each method's accuracy on PKU against its speed on one thread, with the peers. All but jieba learn from PD98.

python -m experiments.benchmarks.models
"""

from functools import partial

import jieba
import rjieba

import cws
from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.evaluation.counts import count, scores
from experiments.benchmarks.peers import ltp_model, race
from experiments.corpora import ENCYCLOPEDIA, NEWS, RANDOM_DEV, corpus, files, test_file
from experiments.harness import figure, folder, publish, publish_figure, table
from experiments.zhang2013 import as_in_the_paper


def jobs() -> dict[str, list[str]]:
    lexicon, raw = files("lexicon", "jieba"), files("raw", NEWS, ENCYCLOPEDIA)
    return {
        "crf": [],
        "crf, lexicon": [lexicon],
        "perceptron": ["method=perceptron"],
        "statistics": ["method=statistics", raw],
        "cotrain": [*as_in_the_paper("cotrain"), raw],
        "best, lexicon": ["method=best", lexicon],
        "best, lexicon and raw text": ["method=best", lexicon, raw],
    }


def main() -> None:
    gold, ltp = read_corpus(test_file("pku")), ltp_model()
    texts, models = (
        gold.texts(),
        {name: folder(*corpus("pku"), RANDOM_DEV, *job) / "model" for name, job in jobs().items()},
    )
    runners = {name: partial(cws.load(model, threads=1).cut_batch, texts) for name, model in models.items()}
    runners["LTP"] = lambda: ltp.batch_predict(texts, parallelism=False)
    runners["rjieba"] = lambda: [rjieba.cut(text) for text in texts]
    runners["jieba"] = lambda: [jieba.lcut(text) for text in texts]
    seconds, rows, (plot, (axis,)) = race(runners), [], figure(1, 4)
    for name, runner in runners.items():
        f1, rate = 100 * scores(count(gold, Corpus.from_words(runner())))["f1"], len(gold.chars) / seconds[name] / 1e6
        size = round(sum(file.stat().st_size for file in models[name].iterdir()) / 1e6) if name in models else None
        rows.append([name, f1, rate, seconds["LTP"] / seconds[name], size])
        axis.semilogx(rate, f1, "o" if name in models else "s", label=name)
    axis.set(xlabel="Million characters a second, one thread", ylabel="Word F1 on PKU", xmargin=0.15)
    axis.set_xticks(ticks := [0.2, 0.5, 1, 2, 5, 10], map(str, ticks))
    plot.legend(loc="outside right center", frameon=False)
    publish("performance.md", "models", table(["Model", "F1 on PKU", "M chars/s", "Times LTP", "MB on disk"], rows))
    publish_figure(plot, "accuracy-speed")


if __name__ == "__main__":
    main()

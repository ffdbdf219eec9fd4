"""What each ``dict_mode`` adds to F1. The table is in docs/results.md.

python -m experiments.dictionaries [MODEL]

The model is the default CRF on PD98. With one of your own the results are printed, and the docs are left alone.
"""

import sys

import cws
from cws.corpus.corpus import Corpus
from cws.corpus.formats.wordlist import read_words
from cws.corpus.read import read_corpus
from cws.evaluation.counts import count, scores
from experiments.corpora import TITLES, corpus, path, test_file
from experiments.harness import folder, publish, table


def modes(model: str) -> str:
    trained = set(read_corpus(path("pd98")).words())
    general = [word for word in read_words(path("jieba")) if len(word) > 1]
    rows = []
    for name in ("pku", "zhuxian"):
        gold = read_corpus(test_file(name))
        new = sorted(word for word in set(gold.words()) - trained if len(word) > 1)
        for title, words in (("Its new words", new), ("Those and a twentieth of jieba's", new + general[::20])):
            segmenters = cws.load(model), cws.load(model, words), cws.load(model, words, dict_mode="prefer")
            found = (Corpus.from_words(each.cut_batch(gold.texts())) for each in segmenters)
            without, *with_words = (100 * scores(count(gold, each))["f1"] for each in found)
            rows.append([TITLES[name], title, *(f"{each - without:+.2f}" for each in with_words)])
    return table(["Test set", "Dictionary", "Gain in F1 with `force`", "With `prefer`"], rows)


def main() -> None:
    if sys.argv[1:]:
        print(modes(sys.argv[1]))
    else:
        publish("results.md", "dictionaries", modes(str(folder(*corpus("pku")))))


if __name__ == "__main__":
    main()

"""What each ``dict_mode`` does to F1, and how well a model with no word list guesses words for a search index.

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


def modes(model: str, trained: set[str], general: list[str]) -> str:
    rows = []
    for name in ("pku", "zhuxian"):
        gold = read_corpus(test_file(name))
        new = sorted(word for word in set(gold.words()) - trained if len(word) > 1)
        for title, words in (("Its new words", new), ("Those and a twentieth of jieba's", new + general[::20])):
            segmenters = cws.load(model), cws.load(model, words), cws.load(model, words, dict_mode="prefer")
            found = (Corpus.from_words(each.cut_batch(gold.texts())) for each in segmenters)
            rows.append([TITLES[name], title, *(100 * scores(count(gold, each))["f1"] for each in found)])
    return table(["Test set", "Dictionary", "F1 with none", "`force`", "`prefer`"], rows)


def guesses(model: str, trained: set[str], general: list[str]) -> str:
    segmenter, given, wanted = cws.load(model), set(), set()
    for text in read_corpus(test_file("pku")).texts():
        spans = segmenter.spans(text)
        given |= {(text, start, end) for _, start, end in segmenter.cut_for_search(text) if (start, end) not in spans}
        for start, end in spans:
            inner = ((at, at + size) for size in (2, 3, 4) if size < end - start for at in range(start, end - size + 1))
            wanted |= {(text, first, last) for first, last in inner if text[first:last] in trained}
    listed = trained | set(general)
    right = sum(text[start:end] in listed for text, start, end in given) / len(given)
    return (
        f"On PKU, the default CRF finds {len(given & wanted) / len(wanted):.0%} of the inner words that its training "
        f"set holds,\nand {right:.0%} of its guesses are in that set or in jieba's list."
    )


def main() -> None:
    model = sys.argv[1] if sys.argv[1:] else str(folder(*corpus("pku")))
    trained, general = set(read_corpus(path("pd98")).words()), [*read_words(path("jieba"))]
    for part in (modes, guesses):
        text = part(model, trained, [word for word in general if len(word) > 1])
        print(text) if sys.argv[1:] else publish("dictionaries.md", part.__name__, text)


if __name__ == "__main__":
    main()

"""Yang and Vozila (2014) in Chinese, with MSRA's named entities standing in for the links of a wiki.

This prints the dev scores that chose the settings. ``papers.py`` has the test scores.
"""

from cws.atomic import writing
from cws.corpus.corpus import OUTSIDE
from cws.corpus.formats.partial import HEADER, format_partial
from cws.corpus.read import read_corpus
from cws.corpus.wiki.marks import END_LINK, LINK
from cws.corpus.wiki.sentences import labelled
from experiments.corpora import corpus, path
from experiments.harness import RUNS, f1, main, table

# Weibo has no dev file, so 1,000 of these 5,000 sentences serve, and 4,000 are trained on.
CORPORA = {
    "Weibo, 4,000 sentences": [*corpus("weibo"), "data.limit=5000", "data.dev_fraction=0.2"],
    "UD Chinese": corpus("ud-chinese"),
}
CHANGES = ((), ("method.labels=partial",), ("method.form=yang",), ("method.weight=0.3",), ("method.weight=3",))
CHOSEN = "method.form=yang"  # This has the best mean on dev.


def as_links(longest_word: int = 3) -> str:
    """Return a file of MSRA's sentences that have an entity, with each one labelled as ``cws wiki`` labels a link."""
    file = RUNS / "yang2014" / f"entities-{longest_word}.txt"
    if file.exists():
        return str(file)
    entities = read_corpus(path("msra-ner/train.bio.gz"))
    is_outside = iter(entities.labels_in([OUTSIDE])[entities.word_offsets()[:-1]] == 0)
    marked = [
        "".join(word if next(is_outside) else f"{LINK}{word}{END_LINK}" for word in words)
        for words in entities.sentences()
    ]
    partial = labelled([sentence for sentence in marked if LINK in sentence], longest_word)
    with writing(file) as output:
        output.writelines(f"{line}\n" for line in [HEADER, *format_partial(partial)])
    return str(file)


def job(name: str, longest_word: int = 3) -> list[str]:
    """Return the overrides of ``method=easyadapt`` on one of ``CORPORA``."""
    return ["method=easyadapt", *CORPORA[name], f"data.partial={as_links(longest_word)}"]


def choice() -> None:
    rows = [["The baseline", *(f1(*job(name), split="baseline_dev") for name in CORPORA)]]
    for change in CHANGES:
        title = f"`{' '.join(change)}`" if change else "`easyadapt`'s defaults"
        rows.append([title, *(f1(*job(name), *change, split="dev") for name in CORPORA)])
    rows.append(["Only the edges of each entity", *(f1(*job(name, 0), split="dev") for name in CORPORA)])
    print(table(["Dev F1", *CORPORA], rows))


if __name__ == "__main__":
    main(__doc__, choice)

"""The test F1 of ``crf`` and of ``best``, as each is given more kinds of data. The table is in docs/results.md."""

from experiments.corpora import ENCYCLOPEDIA, JOURNALS, OLD_POSTS, TITLES, corpus, files, test_file
from experiments.harness import f1, main, publish, table

BEST = "method=best"


def jobs() -> dict[str, list[list[str]]]:
    """Return the overrides of each cell, by the title of its row."""
    lexicon = files("lexicon", "jieba")

    def chinese(data: list[str], *more_text: str) -> list[list[str]]:
        return [data, [BEST, *data], [BEST, *data, lexicon], [BEST, *data, lexicon, *more_text]]

    pku = chinese(corpus("pku"), files("raw", JOURNALS))
    pku[2] = ["experiment=pd98", f"data.test={test_file('pku')}"]  # This is what ``make train`` runs.
    posts = files("raw", OLD_POSTS)
    pd98 = files("source", "pd98")
    return {
        "PKU, trained on PD98": pku,
        "Weibo": chinese(corpus("weibo"), posts, pd98),
        "Weibo, from 2,000 sentences": chinese([*corpus("weibo"), "data.limit=2000"], posts, pd98),
        "UD Chinese": chinese(corpus("ud-chinese"), files("raw", ENCYCLOPEDIA), pd98),
        **{TITLES[name]: [corpus(name), [BEST, *corpus(name)]] for name in ("japanese", "thai")},
    }


def accuracy() -> None:
    columns = ["`crf`", "`best`", "`best` with a lexicon", "`best` with a lexicon and more text"]
    rows = []
    for title, cells in jobs().items():
        scores = [f1(*overrides) for overrides in cells]
        rows.append([title, *scores, *[None] * (len(columns) - len(scores))])
    publish("results.md", "accuracy", table(["Test F1", *columns], rows))


if __name__ == "__main__":
    main(__doc__, accuracy)

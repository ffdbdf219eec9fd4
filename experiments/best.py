"""``method=best``: its scores, and what each of its parts adds on dev. See docs/methods/best.md."""

from experiments.corpora import (
    CHINESE_WIKI,
    ENCYCLOPEDIA,
    NEWS,
    POSTS,
    RANDOM_DEV,
    TITLES,
    corpus,
    files,
    from_wiki,
)
from experiments.harness import f1, main, publish, table

PAGE = "methods/best.md"


def everything(name: str) -> list[str]:
    """The lexicon, the raw text and, unless it is the training set, PD98."""
    if name == "pku":
        return [files("lexicon", "jieba"), files("raw", NEWS, ENCYCLOPEDIA)]
    return [files("lexicon", "jieba"), files("raw", POSTS, NEWS, ENCYCLOPEDIA), files("source", "pd98")]


def alone() -> None:
    rows = [["`crf`", *(f1(*corpus(name)) for name in TITLES)]]
    rows.append(["`best`", *(f1("method=best", *corpus(name)) for name in TITLES)])
    publish(PAGE, "alone", table(["Test F1", *TITLES.values()], rows))


def ablation() -> None:
    corpora = {"Weibo, 5,000": ("weibo", ["data.limit=5000", "data.dev_fraction=0.2", RANDOM_DEV])}
    corpora |= {TITLES[name]: (name, []) for name in ("ud-chinese", "zhuxian")}
    lexicon, raw, source = everything("weibo")
    steps = {
        "The training set's words": ["method.classes=[]"],
        "and the lexicon": ["method.classes=[]", lexicon],
        "and classes of characters": [lexicon],
        "and PD98's words": [lexicon, source],
        "and statistics of raw text": [lexicon, source, raw],
        "and wiki links": [lexicon, source, raw, f"data.partial={from_wiki(CHINESE_WIKI)}"],
    }
    jobs = {"`crf`": [], "`crf` and the lexicon": [lexicon]}
    jobs |= {name: ["method=best", "method.retrain=false", "method.couple=false", *job] for name, job in steps.items()}
    rows = [
        [step, *(f1(*corpus(name, test=False), *more, *job, split="dev") for name, more in corpora.values())]
        for step, job in jobs.items()
    ]
    publish(PAGE, "ablation", table(["Dev F1", *corpora], rows))


if __name__ == "__main__":
    main(__doc__, alone, ablation)

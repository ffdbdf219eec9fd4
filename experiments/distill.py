"""``method=distill``: its teachers, its settings and its gains. The results are in docs/methods/distill.md."""

from functools import partial

import cws
from cws.corpus.read import read_corpus
from cws.methods.distillation.fine_tuning import CHINESE, MULTILINGUAL
from cws.runtime.segmenter import read_model
from experiments.benchmarks.peers import race
from experiments.corpora import ENCYCLOPEDIA, NO_CASCADE, OLD_POSTS, POSTS, corpus, files, test_file
from experiments.harness import f1, folder, main, metrics, publish, table

PAGE = "methods/distill.md"
UD, FEW, WEIBO = "UD Chinese", "Weibo, 2,000 sentences", "Weibo"
_CORPORA = {UD: "ud-chinese", FEW: "weibo", WEIBO: "weibo"}
_TEACHERS = [(CHINESE, 2), (CHINESE, 4), (CHINESE, 6), (MULTILINGUAL, 4), ("FacebookAI/xlm-roberta-base", 4)]
_CHANGES = ["targets=hard", "targets=sure", "blend=0", "taught_words=false"]


def data(name: str) -> list[str]:
    """What both ``best`` and ``distill`` get."""
    given = [*corpus(_CORPORA[name]), files("lexicon", "jieba"), NO_CASCADE]
    if name == UD:
        return [*given, files("raw", ENCYCLOPEDIA)]
    few = ["data.limit=2000", "data.dev_fraction=0.15"] * (name == FEW)
    return [*given, files("raw", "weibo/test-raw.txt", OLD_POSTS, POSTS), files("source", "pd98"), *few]


def job(name: str, *changes: str) -> list[str]:
    changes += ("transformer.epochs=1",) * (name == WEIBO)  # which is most of an hour
    return ["method=distill", *data(name), *(f"method.{each}" for each in changes)]


def teacher_job(model: str, layers: int) -> list[str]:
    small = [*corpus("ud-chinese", test=False), "data.limit=400", "trainer.max_epochs=2", "trainer.threads=1"]
    return [*small, "encoder=transformer", f"encoder.model={model}", f"encoder.layers={layers}"]


def teachers() -> None:
    rows = []
    for model, layers in _TEACHERS:
        settings = teacher_job(model, layers)
        size = sum(each.numel() for each in read_model(folder(*settings))[0].network.parameters())
        rows.append([f"`{model.partition('/')[2]}`", layers, round(size / 1e6), f1(*settings, split="dev")])
    publish(PAGE, "teachers", table(["Teacher", "Layers", "Million weights", "Dev F1"], rows))


def gains() -> None:
    rows = []
    for name, tested in _CORPORA.items():
        found, jobs = metrics(*job(name)), (["method=best", *data(name)], job(name))
        texts = read_corpus(test_file(tested)).texts() * 5
        cutters = (partial(cws.load(folder(*each), threads=1).cut_batch, texts) for each in jobs)
        seconds = race(dict(zip(("best", "distill"), cutters, strict=True)), rounds=15)
        dev = [100 * found[f"{each}_dev"]["f1"] for each in ("best", "teacher", "student")]
        rows.append([name, *dev, *(f1(*each) for each in jobs), seconds["best"] / seconds["distill"]])
    header = ["F1", "Dev: `best`", "Teacher", "Student", "Test: `best`", "`distill`", "Rate, against `best`"]
    publish(PAGE, "gains", table(header, rows))


def choices() -> None:
    def dev(name: str, *changes: str) -> float:
        return 100 * metrics(*job(name, *changes))["student_dev"]["f1"]

    rows = [
        ["Defaults", dev(UD), dev(FEW)],
        *([f"`method.{each}`", dev(UD, each), dev(FEW, each)] for each in _CHANGES),
    ]
    publish(PAGE, "choices", table(["The student's dev F1", UD, FEW], rows))


def budget() -> None:
    budgets = [["budget=100000"], ["budget=300000"], []]
    rows = [[name, f1("method=best", *data(name)), *(f1(*job(name, *each)) for each in budgets)] for name in _CORPORA]
    publish(PAGE, "budget", table(["Test F1, by characters read", "0", "100,000", "300,000", "1,000,000"], rows))


if __name__ == "__main__":
    main(__doc__, teachers, gains, choices, budget)

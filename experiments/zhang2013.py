"""Zhang et al. (2013), tables 6 to 9 and 11 and figure 1. The results are in docs/methods/statistics.md."""

from experiments.corpora import ENCYCLOPEDIA, NEWS, RANDOM_DEV, corpus, files
from experiments.harness import curve, f1, figure, folder, main, metrics, publish, publish_figure, table

PAGE = "methods/statistics.md"
_PD98_SENTENCES = 19484
_SHARES = {10: (93.4, 94.3), 4: (94.6, 95.1), 2: (95.2, 95.6), 1: (95.7, 96.1)}  # the paper's F1, without and with
_PAPER = {"rounds": "10", "levels": "[5,10]", "folds": "1", "tagged_chars": "5000000", "word_templates": "[]"}
_KEYS = ("precision", "recall", "f1", "oov_recall")


def _news() -> list[str]:
    return [*corpus("pku"), RANDOM_DEV]


def as_in_the_paper(name: str, *overrides: str) -> list[str]:
    keys = _PAPER if name == "cotrain" else {}
    keys = {f"method.{key}": value for key, value in keys.items()} | dict(each.split("=") for each in overrides)
    return [f"method={name}", *(f"{key}={value}" for key, value in keys.items())]


def _pku(method: str, *more: str) -> list[str]:
    return [*as_in_the_paper(method, *more), *_news(), files("raw", NEWS, ENCYCLOPEDIA)]


def _limit(share: int) -> list[str]:
    return [f"data.limit={_PD98_SENTENCES // share}"] if share > 1 else []


def _publish(name: str, systems: list[tuple[str, list[str], float | None]], keys: tuple[str, ...] = _KEYS) -> None:
    rows = []
    for label, job, paper in systems:
        found = metrics(*job)
        rows.append([label, *(100 * found["test"][key] for key in keys), found.get("cotrain", {}).get("round"), paper])
    header = ["System", *["P", "R", "F1", "OOV recall"][: len(keys)], "Round kept", "Paper's F1"]
    publish(PAGE, name, table(header, rows))


def tables_6_7_9() -> None:
    main_run = metrics(*_pku("cotrain"))["cotrain"]
    short = f"method.levels={main_run['levels']}", "method.rounds=2"
    one_corpus = [*as_in_the_paper("cotrain", *short), *_news(), files("raw", NEWS)]
    systems = [
        ("6: baseline", _news(), 94.6),
        ("6: static features, `statistics`", _pku("statistics"), 95.7),
        ("6: dynamic features alone", _pku("cotrain", "method.static_templates=[]", *short), 95.5),
        ("6: both, `cotrain`", _pku("cotrain"), 96.1),
        ("7: both, 0.5M characters tagged", _pku("cotrain", "method.tagged_chars=500000", *short), 95.8),
        ("7: both, 1M characters tagged", _pku("cotrain", "method.tagged_chars=1000000", *short), 95.9),
        ("9: both, news alone", one_corpus, 95.9),
    ]
    _publish("pku", systems)


def table8() -> None:
    rows, (plot, (axis,)) = [], figure(1)
    for share, paper in _SHARES.items():
        label, job = f"1/{share}" if share > 1 else "All", _pku("cotrain", *_limit(share))
        plain, ours = f1(*_news(), *_limit(share)), f1(*job)
        rows.append([label, plain, ours, f"{ours - plain:+.2f}", f"{paper[0]} to {paper[1]}"])
        axis.plot([100 * each for each in curve(folder(*job), "cotrain", "dev_f1")], "o-", label=label)
    publish(PAGE, "table8", table(["Share of PD98", "CRF", "`cotrain`", "Gain", "Paper"], rows))
    axis.set(xlabel="Round; 0 has static features alone", ylabel="Dev F1")
    axis.xaxis.get_major_locator().set_params(integer=True)
    plot.legend(title="Share of PD98", loc="outside right center", frameon=False)
    publish_figure(plot, "cotrain-rounds")


def table11() -> None:
    data, raw = corpus("msra-ner"), files("raw", NEWS, ENCYCLOPEDIA)
    systems = [("CRF", data, 89.8), ("`cotrain`", [*as_in_the_paper("cotrain", "method.rounds=1"), *data, raw], 90.2)]
    _publish("table11", systems, _KEYS[:3])


if __name__ == "__main__":
    main(__doc__, tables_6_7_9, table8, table11)

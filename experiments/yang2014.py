"""Yang and Vozila (2014), figures 2 to 5, and adaptation to Zhuxian. The results are in docs/methods/partial.md."""

import numpy as np

from cws.atomic import writing
from cws.corpus.corpus import Corpus
from cws.corpus.read import read_corpus
from cws.corpus.write import format_corpus
from cws.runtime.segmenter import read_model
from experiments.corpora import (
    CHINESE_WIKI,
    JAPANESE_WIKI,
    RANDOM_DEV,
    TITLES,
    corpus,
    files,
    from_wiki,
    path,
    test_file,
)
from experiments.harness import RUNS, f1, figure, folder, main, metrics, publish, publish_figure, score, table

PAGE = "methods/partial.md"
_LANGUAGES = {"ud-chinese": (CHINESE_WIKI, (100, 300, 3000)), "japanese": (JAPANESE_WIKI, (1000, 3000, 10000))}
_LABELS = ("partial", "constrained")


def _job(name: str, method: str, labels: str, k: int) -> list[str]:
    data = [*corpus(name), f"data.partial={from_wiki(_LANGUAGES[name][0])}", "method.held_out=0.1"]
    baseline = f"method.baseline_model={folder(*corpus(name))}"
    return [f"method={method}", f"method.labels={labels}", f"method.top_k={k}", baseline, *data]


def _systems(name: str, k: int) -> dict[str, dict[str, float]]:
    """Each system's held-out scores and test F1. An interpolation holds its unmixed model, so one run gives both."""
    systems = {}
    for labels in _LABELS:
        mixed, adapted = (_job(name, method, labels, k) for method in ("interpolate", "easyadapt"))
        model, rules = read_model(folder(*mixed))
        unmixed = score(model.members[1], rules, test_file(name))["f1"]
        systems["baseline"] = metrics(*mixed)["baseline_held_out"] | {"f1": f1(*corpus(name))}
        systems[labels] = metrics(*mixed)["unmixed_held_out"] | {"f1": unmixed}
        systems[f"{labels}, interpolate"] = metrics(*mixed)["held_out"] | {"f1": f1(*mixed)}
        systems[f"{labels}, easyadapt"] = metrics(*adapted)["held_out"] | {"f1": f1(*adapted)}
    return systems


def figures() -> None:
    for name, (_, ks) in _LANGUAGES.items():
        plot, axes = figure(4)
        chosen = [metrics(*_job(name, "interpolate", "partial", k))["selection"] for k in ks]
        sizes, results = [each["selected"] for each in chosen], [_systems(name, k) for k in ks]
        for key in ("inconsistency_ratio", "label_reduction"):
            axes[0].plot(sizes, [100 * each[key] for each in chosen], "o-", label=key.replace("_", " "))
        for system in results[0]:
            for axis, key, scale in zip(
                axes[1:], ("full_accuracy", "label_accuracy", "f1"), (100, 100, 1), strict=True
            ):
                axis.plot(sizes, [scale * each[system][key] for each in results], "o-", label=system)
        titles = ("2: knowledge, %", "3: Full accuracy", "4: Label accuracy", f"5: {TITLES[name]} test F1")
        for axis, title in zip(axes, titles, strict=True):
            axis.set(title=f"Figure {title}", xlabel="K, sentences added")
        axes[0].legend(frameon=False)
        plot.legend(*axes[3].get_legend_handles_labels(), loc="outside right center", frameon=False)
        publish_figure(plot, f"partial-{name}")
        rows = [
            [system, 100 * each["full_accuracy"], 100 * each["label_accuracy"], each["word_length"], each["f1"]]
            for system, each in results[-1].items()
        ]
        header = [f"{TITLES[name]}, K = {sizes[-1]:,}", "Full", "Label", "Mean word length", "Test F1"]
        publish(PAGE, name, table(header, rows))


def adaptation() -> None:
    target, source = (read_corpus(path(name)) for name in ("zhuxian/train.txt", "pd98"))
    held_out, rows = corpus("zhuxian")[1:], []
    alone = score(*read_model(folder(*corpus("pku"), RANDOM_DEV)), test_file("zhuxian"))["f1"]
    for size in (100, 500):
        few = target.select(np.sort(np.random.default_rng(0).permutation(len(target))[:size]))
        own = [f"data.train={_written(f'zhuxian-{size}', few)}", *held_out]
        joined = [f"data.train={_written(f'zhuxian-{size}-pd98', Corpus.concatenate([few, source]))}", *held_out]
        adapted = [*own, "method=easyadapt", files("source", "pd98")]
        rows.append([size, f1(*own), alone, f1(*joined), f1(*adapted, "method.form=yang"), f1(*adapted)])
    header = ["Zhuxian sentences", "Those alone", "PD98 alone", "Concatenated", "`method.form=yang`", "`easyadapt`"]
    publish(PAGE, "adaptation", table(header, rows))


def _written(name: str, text: Corpus) -> str:
    file = RUNS / "yang2014" / f"{name}.txt"
    with writing(file) as output:
        output.writelines(line + "\n" for line in format_corpus(text, "words"))
    return str(file)


if __name__ == "__main__":
    main(__doc__, figures, adaptation)

"""Zeng et al. (2013): each model before and after a round, and alpha. See docs/methods/coregularize.md."""

from cws.evaluation.counts import scores
from experiments.corpora import corpus
from experiments.harness import curve, f1, figure, folder, main, metrics, publish, publish_figure, table
from experiments.papers import zeng_rows

PAGE = "methods/coregularize.md"


def table2() -> None:
    rows, (plot, axes) = [], figure(3)
    for (title, ours, _, _), axis in zip(zeng_rows(), axes, strict=True):
        run, kept = folder(*ours.overrides), metrics(*ours.overrides)["coregularize"]
        parts = [ours.at(stage) for stage in ("crf", "perceptron", "round1-crf", "round1-perceptron")]
        rows.append([title, *(100 * scores(each.counts(0).sum(0))["f1"] for each in parts), kept["alpha"]])
        for number in range(len(curve(run, "coregularize", "dev_f1"))):
            found = [100 * each for each in curve(run, f"round{number}-alpha", "dev_f1")]
            axis.plot([tenths / 10 for tenths in range(11)], found, "o-", label=f"round {number}")
        axis.set(title=title, xlabel="α, the CRF's share", ylabel="Dev F1")
        axis.legend(frameon=False)
    header = ["Test F1", "CRF", "Perceptron", "CRF, after a round", "Perceptron, after a round", "α kept"]
    publish(PAGE, "table2", table(header, rows))
    publish_figure(plot, "coregularize-alpha")


def perceptron() -> None:
    found = f1("method=perceptron", *corpus("pku"))
    publish(PAGE, "perceptron", f"Trained on PD98 it scores {found:.2f} on PKU. Zhang and Clark report 94.5.")


if __name__ == "__main__":
    main(__doc__, table2, perceptron)

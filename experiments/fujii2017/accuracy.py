"""NPYCRF beside the naive form, the course of its rounds, and NPYLM with no labels."""

from pathlib import Path

from cws.corpus.read import read_corpus
from cws.evaluation.models import evaluate
from cws.runtime import store
from experiments.corpora import corpus, path
from experiments.fujii2017.texts import PAGE, bare, raw
from experiments.harness import curve, figure, folder, metrics, publish, publish_figure, table
from experiments.papers import fujii_rows


def _settings() -> list[tuple[str, tuple[str, ...]]]:
    return [(title.partition(":")[0], ours.overrides) for title, ours, _, _ in fujii_rows()[::2]]


def plain_crf(run: Path) -> dict[str, float]:
    """The test scores of the CRF that a run of NPYCRF started from."""
    from omegaconf import OmegaConf

    from cws.job.run import Run

    config, stage = OmegaConf.load(run / "config.yaml"), store.read(run / "stages" / "crf")
    known = set(Run(config, run).data.labelled.words())
    return evaluate(stage["model"], stage["rules"], read_corpus(config.data.test), known)


def gains() -> None:
    rows = []
    for title, joint in _settings():
        naive = metrics("method=npylm", *(each for each in joint if each.startswith("data.")))["test"]
        cells = [
            f"{100 * each['f1']:.2f} ({100 * each['iv_recall']:.1f}, {100 * each['oov_recall']:.1f})"
            for each in (plain_crf(folder(*joint)), naive, metrics(*joint)["test"])
        ]
        rows.append([title, *cells])
    publish(PAGE, "gains", table(["Labelled sentences", "CRF", "NPYLM, naive", "NPYCRF"], rows))


def rounds() -> None:
    (plot, axes), acceptance = figure(3), []
    for title, joint in _settings():
        run = folder(*joint)
        start = max(curve(run, "crf", "dev_f1"))
        weights, perplexity, scores = (curve(run, "npycrf", each) for each in ("lambda_0", "perplexity", "dev_f1"))
        axes[0].plot([1, *weights], "o-", label=title)
        axes[1].semilogy(range(1, len(perplexity) + 1), perplexity, "o-")
        axes[2].plot([100 * (score - start) for score in (start, *scores)], "o-")
        acceptance.append(f"{title.partition(',')[0]} {100 * curve(run, 'npycrf', 'acceptance')[-1]:.1f}%")
    for each, title in zip(axes, ("λ₀", "Perplexity a raw character", "Dev F1 over the CRF's"), strict=True):
        each.set(title=title, xlabel="Round")
        each.xaxis.get_major_locator().set_params(integer=True)
    axes[0].legend(frameon=False)
    publish_figure(plot, "npycrf-rounds")
    publish(
        PAGE, "acceptance", f"Proposals accepted in the last round: {', '.join(acceptance)}. The paper has over 99%."
    )


def unsupervised() -> None:
    pku = ["method=npylm", f"data.raw=[{bare('pd98')}]", f"data.test={path('sighan2005/pku_test_gold.utf8')}"]
    rows = [["PKU", "PD98", pku]]
    for name, text in (("japanese", "Wikipedia"), ("thai", "social media")):
        rows.append([name.title(), text, ["method=npylm", raw(name), corpus(name)[-1]]])
    scores = [
        [test, text, *(100 * metrics(*each)["test"][key] for key in ("precision", "recall", "f1"))]
        for test, text, each in rows
    ]
    publish(PAGE, "unsupervised", table(["Test set", "Raw text", "Precision", "Recall", "F1"], scores))

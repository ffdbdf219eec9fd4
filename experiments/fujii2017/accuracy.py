"""Tables 3 to 5 of the paper on open corpora, what each part of the model adds, and the course of the rounds."""

from pathlib import Path

from cws.corpus.read import read_corpus
from cws.models.evaluate import evaluate
from cws.runtime import store
from experiments.corpora import corpus, path
from experiments.fujii2017.texts import PAGE, bare, raw
from experiments.harness import curve, f1, figure, folder, metrics, publish, publish_figure, table

# Corpus, labelled sentences (None for all), and the paper's gain on its own corpus of that language.
SETTINGS = [
    ("weibo", 2000, None),
    ("weibo", 10000, 0.5),
    ("japanese", 2000, None),
    ("japanese", None, 0.5),
    ("thai", 500, None),
    ("thai", None, 0.6),
]
LARGEST = [(name, size) for name, size, paper in SETTINGS if paper]
TRAINING_FILES = {"japanese": "japanese/train.txt", "thai": "ud-thai/train.conllu"}


def job(method: str, name: str, size: int | None, text: str | None = None) -> list[str]:
    return [f"method={method}", *corpus(name), text or raw(name), *([f"data.limit={size}"] if size else [])]


def label(name: str, size: int | None) -> str:
    return f"{name.title()}, {f'{size:,}' if size else 'all'}"


def plain_crf(run: Path) -> dict[str, float]:
    """The test scores of the CRF that a run of NPYCRF started from."""
    from omegaconf import OmegaConf

    from cws.job.run import Run

    config, stage = OmegaConf.load(run / "config.yaml"), store.read(run / "stages" / "crf")
    known = set(Run(config, run).data.labelled.words())
    return evaluate(stage["model"], stage["rules"], read_corpus(config.data.test), known)


def gains() -> None:
    rows = []
    for name, size, paper in SETTINGS:
        joint = job("npycrf", name, size)
        crf, ours = plain_crf(folder(*joint)), metrics(*joint)["test"]
        cells = [
            f"{100 * each['f1']:.2f} ({100 * each['iv_recall']:.1f}, {100 * each['oov_recall']:.1f})"
            for each in (crf, metrics(*job("npylm", name, size))["test"], ours)
        ]
        rows.append([label(name, size), *cells, f"{100 * (ours['f1'] - crf['f1']):+.2f}", paper and f"+{paper}"])
    publish(PAGE, "gains", table(["Labelled sentences", "CRF", "NPYLM, naive", "NPYCRF", "Gain", "Paper's gain"], rows))


def ablations() -> None:
    rows = []
    for name in ("japanese", "thai"):
        labelled = f"data.raw=[{bare(TRAINING_FILES[name])}]"  # all of which the run leaves out
        rows.append([label(name, None), f1(*job("npycrf", name, None)), f1(*job("npycrf", name, None, labelled))])
    publish(PAGE, "ablations", table(["NPYCRF, test F1", "With raw text", "With none"], rows))


def rounds() -> None:
    (plot, axes), acceptance = figure(3), []
    for name, size in LARGEST:
        run = folder(*job("npycrf", name, size))
        start = max(curve(run, "crf", "dev_f1"))
        weights, perplexity, scores = (curve(run, "npycrf", each) for each in ("lambda_0", "perplexity", "dev_f1"))
        axes[0].plot([1, *weights], "o-", label=label(name, size))
        axes[1].semilogy(range(1, len(perplexity) + 1), perplexity, "o-")
        axes[2].plot([100 * (score - start) for score in (start, *scores)], "o-")
        acceptance.append(f"{name.title()} {100 * curve(run, 'npycrf', 'acceptance')[-1]:.1f}%")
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

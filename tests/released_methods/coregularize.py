"""A CRF and a word-based perceptron learn from the words that they agree on. Zeng et al. (2013), algorithm 1."""

import logging
from functools import partial
from typing import Any

from cws.data import Part, agree, sure_labels
from cws.job import Run
from cws.models import Joint, Model

NEEDS, USES = ("train", "raw"), ("partial",)
DISTRIBUTED = NEURAL = LABELS = INIT = False

log = logging.getLogger("cws.methods")


def train(
    run: Run,
    rounds: int,
    epochs: int,
    weight: float,
    raw_chars: int,
    confidence: float | None,
    restart: bool,
    **search: Any,
) -> Model:
    run.data.raw.check()
    raw, gold = run.data.raw.read(limit=raw_chars), run.data.parts
    crf, words = run.fit("crf", gold), run.fit_perceptron("perceptron", gold, **search)  # steps 1 and 2
    joints, before = [run.stage("round0", partial(join, run, 0, crf, words))], 0.0
    for number in range(1, rounds + 1 if len(raw) else 0):
        labelled, rate = agree(raw, run.data.rules, crf, words)  # step 4
        log.info("round %d: the models agree on %.2f%% of their words", number, 100 * rate)
        if rate < before:
            break
        if confidence is not None:  # what both already say teaches neither, so the joint model settles disputes too
            labelled = sure_labels(raw, run.data.rules, joints[-1], confidence)
        parts = [*gold, Part(labelled, weight=weight)]  # step 5
        crf = run.fit(f"round{number}-crf", parts, init=None if restart else crf, trainer={"max_epochs": epochs})
        start = None if restart else words
        words = run.fit_perceptron(f"round{number}-perceptron", parts, init=start, epochs=epochs, **search)
        joints.append(run.stage(f"round{number}", partial(join, run, number, crf, words, agreement=rate)))
        before = rate
    scores = [run.score(joint) for joint in joints]
    kept = max(range(len(joints)), key=lambda number: scores[number]["f1"])
    run.metrics |= {"supervised_dev": scores[0], "coregularize": {"round": kept, "alpha": joints[kept].alpha}}
    return joints[kept]


def join(run: Run, number: int, crf: Any, words: Any, **point: float) -> Joint:
    """Equation 5, with the alpha that is best on dev, in steps of 0.1. A tie goes to the one nearest to a half."""
    scores = [run.score(Joint(crf, words, tenths / 10))["f1"] for tenths in range(11)]
    for tenths, score in enumerate(scores):
        run.record(f"round{number}-alpha", tenths, {"dev_f1": score})
    best = max(range(11), key=lambda tenths: (scores[tenths], -abs(tenths - 5)))
    log.info("round %d: dev F1 %.2f at alpha %.1f", number, 100 * scores[best], best / 10)
    run.record("coregularize", number, {"dev_f1": scores[best], "alpha": best / 10, **point})
    return run.calibrate(Joint(crf, words, best / 10))

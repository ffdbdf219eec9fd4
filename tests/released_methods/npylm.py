"""Unsupervised segmentation by a nested Pitman-Yor language model. Mochihashi et al. (2009), figure 3.

With ``data.train``, its words are seated first and stay: the naive semi-supervised form.
"""

from typing import Any

from cws.job import Run
from cws.models import Model, WordSampler

NEEDS = ("raw",)
DISTRIBUTED = NEURAL = LABELS = INIT = CRF = False


def train(run: Run, sweeps: int, unigram_sweeps: int, entropy_start: bool, **sampling: Any) -> Model:
    gold = run.data.train if run.data.has("train") else None
    sampler = WordSampler(run.data, gold, threads=run.threads, **sampling)
    warm_up, done = 0 if gold else unigram_sweeps, 0
    if saved := run.recall("sampler"):
        sampler.restore(saved["sampler"])
        done = saved["sweeps"]
    elif entropy_start and not gold:
        sampler.start_from_entropy(bigrams=not warm_up)

    for number in range(done + 1, warm_up + sweeps + 1):
        point = sampler.sweep(f"npylm sweep {number}", bigrams=number > warm_up)
        if gold or run.data.has("dev"):
            point["dev_f1"] = run.score(sampler.model)["f1"]
        run.record("npylm", number, point)
        run.remember("sampler", lambda: {"sampler": sampler.snapshot(), "sweeps": number})  # noqa: B023
    run.write_new_words(sampler.model, sampler.text)
    return sampler.model

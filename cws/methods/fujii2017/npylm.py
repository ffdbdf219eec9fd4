"""Unsupervised segmentation by a nested Pitman-Yor language model. Mochihashi et al. (2009), figure 3.

A Gibbs sweep takes each sentence's words out of the model, samples new words for it, and puts those in. With
``data.train``, its words are counted first and never resampled, which is the naive semi-supervised form.
"""

from cws.job import Run
from cws.methods import method
from cws.methods.fujii2017.new_words import write_new_words
from cws.methods.fujii2017.settings import NPYLMSettings
from cws.models import Model, WordSampler


@method(NPYLMSettings)
def train(run: Run, settings: NPYLMSettings) -> Model:
    """Sample the words of the raw text, and return the language model as a segmenter.

    Example:
        >>> import cws.train
        >>> overrides = ["method=npylm", "method.unigram_sweeps=2", "method.sweeps=1", "wandb.mode=disabled"]
        >>> metrics = cws.train.run(*overrides)  # With no data, it trains on the embedded sample.  # doctest: +ELLIPSIS
        test: precision ...
        >>> metrics["test"]["f1"] > 0.4  # It has seen no labels.
        True
    """
    gold = run.data.train if run.data.has("train") else None
    sampler = WordSampler(
        run.data,
        gold,
        order=settings.order,
        longest=settings.longest,
        kana_endings=settings.kana_endings,
        threads=run.threads,
    )
    unigram_sweeps = 0 if gold else settings.unigram_sweeps
    sweeps_done = 0
    if saved := run.recall("sampler"):
        sampler.restore(saved["sampler"])
        sweeps_done = saved["sweeps"]
    elif settings.entropy_start and not gold:
        sampler.start_from_entropy(bigrams=not unigram_sweeps)

    while sweeps_done < unigram_sweeps + settings.sweeps:
        sweeps_done += 1
        figures = sampler.sweep(f"npylm sweep {sweeps_done}", bigrams=sweeps_done > unigram_sweeps)
        if gold or run.data.has("dev"):
            figures["dev_f1"] = run.score(sampler.model)["f1"]
        run.record("npylm", sweeps_done, figures)
        run.remember("sampler", lambda: {"sampler": sampler.snapshot(), "sweeps": sweeps_done})  # noqa: B023
    write_new_words(run, sampler.model, sampler.text)
    return sampler.model

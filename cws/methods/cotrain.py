"""Two taggers, each with features from the other's tags on its own raw text. Zhang et al. (2013), table 3."""

import logging
from collections.abc import Sequence
from functools import partial

from cws.data import Corpus, tag_distributions
from cws.job import Run
from cws.models import Model

NEEDS = ("train", "raw")

log = logging.getLogger("cws.methods")


def train(
    run: Run,
    rounds: int,
    patience: int | None,
    levels: int | list[int],
    start: str,
    tagged_chars: int | None,
    dynamic_templates: list[str],
    min_count: int,
    max_strings: int,
    static_templates: list[str],
) -> Model:
    raw, static = run.data.raw, ["statistics"] * bool(static_templates)
    raw.check(twice=bool(static))
    features = {"statistics": {"min_count": min_count, "max_strings": max_strings, "templates": static_templates}}
    choices = [levels] if isinstance(levels, int) else sorted(set(levels))
    texts = [raw.read([number], tagged_chars) for number in range(len(raw))]
    in_domain, out_of_domain = texts[0], Corpus.concatenate(texts[1:]) if len(texts) > 1 else None

    def learn(name: str, text: Corpus, teacher: Model, choices: Sequence[int]) -> tuple[Model, int]:
        """A tagger with the distributions of the teacher's tags as features, and the N that is best on dev."""
        sources = run.stage(name, partial(tag_distributions, teacher, text, choices, min_count))
        taggers = [
            (run.fit(f"{name}-n{n}", sources=[*static, dynamic], features=features, templates=dynamic_templates), n)
            for n, dynamic in zip(choices, sources, strict=True)
        ]
        return max(taggers, key=lambda pair: run.score(pair[0])["f1"])

    best = run.fit("round0", sources=static if start == "statistics" else [], features=features)
    scores = [run.stage("round0-score", partial(report, run, 0, best))]
    tagger_a, tagger_b, kept = best, best, 0
    for number in range(1, rounds + 1):
        teacher = tagger_a
        tagger_a, chosen = learn(f"round{number}-a", in_domain, tagger_b, choices)
        choices = [chosen]
        scores.append(run.stage(f"round{number}-score", partial(report, run, number, tagger_a)))
        if scores[-1] == max(scores):
            best, kept = tagger_a, number
        if number == rounds or number - scores.index(max(scores)) == patience:
            break  # the last out-of-domain tagger would teach no one
        tagger_b = tagger_a if out_of_domain is None else learn(f"round{number}-b", out_of_domain, teacher, choices)[0]
    run.metrics["cotrain"] = {"round": kept, "levels": choices[0]}
    return best


def report(run: Run, number: int, tagger: Model) -> float:
    f1 = run.score(tagger)["f1"]
    log.info("round %d: dev F1 %.4f", number, f1)
    run.record("cotrain", number, {"dev_f1": f1})
    return f1

"""Two taggers, each with features from the other's tags on its own raw text. Zhang et al. (2013), table 3.

A teacher has memorised its training words, so its tags would describe the training set better than they do new text.
Each teacher therefore comes with understudies that have not seen one fold, and they describe that fold's sentences.
"""

import logging
from collections.abc import Sequence
from functools import partial

from cws.data import Corpus, tag_distributions
from cws.features import Folded, Source, leave_one_out
from cws.job import Run
from cws.models import Model

NEEDS = ("train", "raw")

log = logging.getLogger("cws.methods")


def train(
    run: Run,
    rounds: int,
    patience: int | None,
    levels: int | list[int],
    folds: int,
    start: str,
    tagged_chars: int | None,
    dynamic_templates: list[str],
    word_templates: list[str],
    min_count: int,
    max_strings: int,
    static_templates: list[str],
) -> Model:
    raw, gold, static = run.data.raw, run.data.train, ["statistics"] * bool(static_templates)
    raw.check(twice=bool(static))
    features = {"statistics": {"min_count": min_count, "max_strings": max_strings, "templates": static_templates}}
    choices = [levels] if isinstance(levels, int) else sorted(set(levels))
    texts = [raw.read([number], tagged_chars) for number in range(len(raw))]
    in_domain, out_of_domain = texts[0], Corpus.concatenate(texts[1:]) if len(texts) > 1 else None
    training_sets = [gold, *leave_one_out(gold, folds)]

    class Tagger:
        """A model, and on demand its understudies. ``dynamic`` has the sources that each of them reads."""

        def __init__(self, name: str, static: list[str], dynamic: Sequence[list[Source]] = ()) -> None:
            self.name, self._static, self._dynamic = name, static, dynamic
            self._models = [self._fit(0)]
            self.model = self._models[0]

        def with_understudies(self) -> list[Model]:
            self._models += map(self._fit, range(len(self._models), len(training_sets)))
            return self._models

        def _fit(self, number: int) -> Model:
            dynamic = [Folded(each[number], each[1:], gold) for each in zip(*self._dynamic, strict=True)]
            return run.fit(
                f"{self.name}-fold{number}" if number else self.name,
                training_sets[number],
                sources=[*self._static, *dynamic],
                features=features,
                templates=[*dynamic_templates, *word_templates] if dynamic else [],
            )

    def learn(name: str, text: Corpus, teacher: Tagger, choices: Sequence[int]) -> tuple[Tagger, int]:
        """A tagger with the distributions of the teacher's tags as features, and the N that is best on dev."""
        count = partial(tag_distributions, raw=text, levels=choices, min_count=min_count, words=bool(word_templates))
        counted = [
            run.stage(f"{name}-tags{number}" if number else name, partial(count, model))
            for number, model in enumerate(teacher.with_understudies())
        ]
        taggers = [
            (Tagger(f"{name}-n{n}", static, [[each[choice], *each[len(choices) :]] for each in counted]), n)
            for choice, n in enumerate(choices)
        ]
        return max(taggers, key=lambda pair: run.score(pair[0].model)["f1"])

    tagger_a = tagger_b = Tagger("round0", static if start == "statistics" else [])
    best, kept = tagger_a.model, 0
    scores = [run.stage("round0-score", partial(report, run, 0, best))]
    for number in range(1, rounds + 1):
        teacher = tagger_a
        tagger_a, chosen = learn(f"round{number}-a", in_domain, tagger_b, choices)
        choices = [chosen]
        scores.append(run.stage(f"round{number}-score", partial(report, run, number, tagger_a.model)))
        if scores[-1] == max(scores):
            best, kept = tagger_a.model, number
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

"""The steps that algorithms 1 and 2 share: train a baseline, and select the sentences that it gets most wrong."""

from typing import Any

from cws.checks import require_choice, require_number
from cws.data import Corpus, Part
from cws.evaluation.consistency import consistency
from cws.job import Run
from cws.methods.yang2014.ranking import PartialFile, known_at_inference, select
from cws.models import Model


class Selection:
    """Runs the stages ``baseline`` and ``selection``. With no partly labelled text it trains nothing, and is empty.

    Args:
        labels: ``partial`` keeps the sentences' own labels, and ``constrained`` has the baseline complete them.
        top_k, weight, held_out, baseline_model: As in ``SelectionSettings``.
        raw: Whether ``data.raw`` serves too, labelled by its punctuation.

    Attributes:
        baseline: The model that ranked the sentences.
        parts: The top K sentences of all the files, as one part for each file that has any.
    """

    def __init__(
        self,
        run: Run,
        labels: str,
        top_k: int,
        weight: float = 1.0,
        held_out: float = 0.0,
        baseline_model: str | None = None,
        raw: bool = True,
    ) -> None:
        require_choice("method.labels", labels, ("partial", "constrained"))
        require_number("method.weight", weight, 0, above=True)
        data = run.data
        self._run = run
        self._held_out: Corpus | None = None
        self.baseline: Any = None if baseline_model is None else run.load(baseline_model)
        self.parts: list[Part] = []
        keys = ("partial", "raw") if raw else ("partial",)
        files = [PartialFile(chunks, key == "raw") for key in keys for chunks in data.corpora.stream_partial(key)]
        if not files:
            return

        self.baseline = self.baseline or run.fit("baseline")
        complete = labels == "constrained"
        selected = run.stage(
            "selection", lambda: select(files, self.baseline, data.rules, complete, top_k, held_out, data.seed)
        )
        self.parts = [Part(Corpus(**fields), weight=weight) for fields in selected["parts"]]
        if selected["held_out"]:
            self._held_out = Corpus(**selected["held_out"])
            fixed_gaps = selected.get("held_out_fixed_gaps")
            if fixed_gaps is None:  # The stage was saved by an earlier release.
                fixed_gaps = known_at_inference(self._held_out, self.baseline, data.rules)
            self._held_out_input = self._held_out.with_cuts(fixed_gaps)
        run.metrics["selection"] = selected["metrics"]
        run.metrics["baseline_dev"] = run.score(self.baseline)
        self.report(self.baseline, "baseline_held_out")

    def report(self, model: Model, name: str = "held_out") -> Model:
        """Add a model's scores on the held-out sentences, if there are any, to the run's metrics. Return the model."""
        if self._held_out is not None:
            self._run.metrics[name] = consistency(self._held_out, model.decode_all(self._held_out_input))
        return model

"""The selection of partly labelled sentences, as stages of a run."""

from typing import TYPE_CHECKING, Any

from cws.checks import require_choice, require_number
from cws.corpus.corpus import Corpus
from cws.data.batch import Part
from cws.data.selection import known_at_inference, select
from cws.evaluation.consistency import consistency
from cws.runtime.models.base import Model

if TYPE_CHECKING:
    from cws.job.run import Run


class Selection:
    """What ``Run.select`` found. With no partly labelled text it trains nothing, and is empty.

    Attributes:
        baseline: The model that ranked the sentences.
        parts: The top K sentences of all the files, as a part for each file that has any.
    """

    def __init__(
        self, run: "Run", labels: str, top_k: int, weight: float, held_out: float, baseline_model: str | None, raw: bool
    ) -> None:
        require_choice("method.labels", labels, ("partial", "constrained"))
        require_number("method.weight", weight, 0, above=True)
        self._run, data = run, run.data
        self.baseline: Any = None if baseline_model is None else run.load(baseline_model)
        self.parts: list[Part] = []
        self._held_out: Corpus | None = None
        labelled = len(data.given["partial"])
        if not (files := [(each, number >= labelled) for number, each in enumerate(data.partial_chunks(raw))]):
            return
        self.baseline = self.baseline or run.fit("baseline")
        settings = labels == "constrained", top_k, held_out, data.seed
        found = run.stage("selection", lambda: select(files, self.baseline, data.rules, *settings))
        self.parts = [Part(Corpus(**fields), weight=weight) for fields in found["parts"]]
        self._held_out = Corpus(**found["held_out"]) if found["held_out"] else None
        run.metrics |= {"selection": found["metrics"], "baseline_dev": run.score(self.baseline)}
        self.report(self.baseline, "baseline_held_out")

    def report(self, model: Model, name: str = "held_out") -> Model:
        """Add the model's scores on the held-out sentences, if there are any, to the run's metrics."""
        if self._held_out is not None:
            known = self._held_out.with_cuts(known_at_inference(self._held_out, model, self._run.data.rules))
            self._run.metrics[name] = consistency(self._held_out, model.decode_all(known))
        return model

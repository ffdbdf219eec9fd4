"""The word-based averaged perceptron with beam search. Zhang and Clark (2007); Zeng et al. (2013), section 2.2."""

from cws.job import Run
from cws.models import Model

NEEDS, USES = ("train",), ("lexicon",)
DISTRIBUTED = NEURAL = LABELS = CRF = False


def train(run: Run, beam: int, margin: float) -> Model:
    return run.fit_perceptron("perceptron", beam=beam, margin=margin)

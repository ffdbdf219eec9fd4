"""Annotation conversion by constrained decoding. Xia et al. (2016), section 7.1."""

from typing import Any

import numpy as np

from cws.corpus.corpus import Corpus
from cws.kernels import chain
from cws.runtime.constraints import Constraints, Rules


class Converter:
    """Segments in a coupled ``ChainModel``'s first standard, given the words of its second."""

    def __init__(self, model: Any, rules: Rules) -> None:
        self._model, self._constrain = model, Constraints(model.alphabet, rules)

    def __call__(self, corpus: Corpus) -> tuple[Corpus, np.ndarray]:
        """The converted corpus, and ``[sentences]``, the least marginal among each sentence's new tags.

        The new words keep clusters and the rules' stretches whole, unless a narrow mapping then leaves no path.
        """
        model, scheme = self._model, self._model.scheme
        lattice = model.lattice(corpus, standard=1)
        whole = scheme.masks[scheme.mask_ids(self._constrain(corpus.texts()).cuts)]
        strict = lattice._replace(emissions=np.where(whole, lattice.emissions, np.float32(-np.inf)))
        scores, tags = chain.viterbi(strict)
        if (stuck := np.repeat(scores == -np.inf, corpus.lengths)).any():
            strict.emissions[stuck] = lattice.emissions[stuck]
            scores, tags = chain.viterbi(strict)
        marginals = model.tag_posteriors(strict)[np.arange(len(tags)), scheme.position_tags[0, tags]]
        least, filled = np.ones(len(corpus)), corpus.lengths > 0
        least[filled] = np.minimum.reduceat(marginals, corpus.offsets[:-1][filled])
        return scheme.read(corpus, tags), least

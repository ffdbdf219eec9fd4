"""Convert a corpus from one standard to another by constrained decoding (Xia et al. 2016, section 7.1)."""

import numpy as np

from cws.corpus.corpus import Corpus
from cws.runtime.constraints import Constraints, Rules
from cws.runtime.engine import chain
from cws.runtime.models.base import ChainModel


class Converter:
    """Segments text in the first standard of a coupled model, given its words in the second standard.

    Each tag of a coupled model is a pair, with a position tag for each standard. The given words fix the second half of
    every pair, and Viterbi chooses the first.
    """

    def __init__(self, model: ChainModel, rules: Rules) -> None:
        self._model = model
        self._constraints = Constraints(model.alphabet, rules)

    def __call__(self, corpus: Corpus) -> tuple[Corpus, np.ndarray]:
        """Convert a corpus.

        The new words keep grapheme clusters and the rules' matches whole. Where the model's pairs of tags leave a
        sentence no such path, that sentence is converted without those constraints.

        Returns:
            The converted corpus, and the least marginal probability among each sentence's new tags, ``[sentences]``.
        """
        model = self._model
        scheme = model.scheme
        given = model.lattice(corpus, standard=1)
        allowed_by_rules = scheme.masks[scheme.mask_ids(self._constraints(corpus.spaced_texts()).cuts)]
        lattice = given._replace(emissions=np.where(allowed_by_rules, given.emissions, np.float32(-np.inf)))
        path_scores, tags = chain.viterbi(lattice)
        without_path = np.repeat(path_scores == -np.inf, corpus.lengths)
        if without_path.any():
            lattice.emissions[without_path] = given.emissions[without_path]
            _, tags = chain.viterbi(lattice)

        marginals = model.tag_posteriors(lattice)[np.arange(len(tags)), scheme.position_tags[0, tags]]
        confidence = np.ones(len(corpus))
        not_empty = corpus.lengths > 0
        confidence[not_empty] = np.minimum.reduceat(marginals, corpus.offsets[:-1][not_empty])
        return scheme.read(corpus, tags), confidence

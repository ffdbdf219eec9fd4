"""The extension's paths and probabilities in a lattice, against a list of every path and against the numba kernels."""

from itertools import product

import numpy as np
import pytest

from cws.corpus.corpus import running_offsets
from cws.kernels.lattice import Lattice
from cws.runtime.engine import chain, native
from tests.runtime.contract import needs_extension

pytestmark = needs_extension


def some_lattice(numbers, lengths, tags, scale, varying):
    """Return scores of which a fifth are forbidden. They are multiples of ``scale``, so that many paths tie."""

    def scores(*shape):
        allowed = numbers.random(shape) > 0.2
        return np.where(allowed, numbers.integers(-4, 5, shape) * scale, -np.inf).astype(np.float32)

    positions = sum(lengths)
    parts = scores(positions, tags), scores(positions if varying else 1, tags, tags), scores(tags), scores(tags)
    return Lattice(*parts, running_offsets(np.array(lengths))[:-1], np.array(lengths))


def every_path(lattice):
    """Return each path through a lattice of one sentence that is not forbidden, with its score, best first."""
    size, tags = lattice.emissions.shape
    transitions = np.broadcast_to(lattice.transitions, (size, tags, tags))
    scores = {}
    for path in product(range(tags), repeat=size):
        parts = [lattice.start[path[0]], *lattice.emissions[range(size), path], lattice.end[path[-1]]]
        scores[path] = sum(map(float, [*parts, *transitions[range(1, size), path[:-1], path[1:]]]))
    return {path: scores[path] for path in sorted(scores, key=scores.get, reverse=True) if scores[path] > -np.inf}


@pytest.mark.quick
@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize("scale", [0.5, 20, 60, 4096])
def test_results_are_those_of_enumeration(scale, varying):
    numbers = np.random.default_rng(0)
    for size, tags in 2 * [*product(range(1, 5), (1, 2, 3, 5))]:
        lattice = some_lattice(numbers, [size], tags, scale, varying)
        paths = every_path(lattice)
        (best_score,), best_path = chain.viterbi(lattice)
        assert best_score == max(paths.values(), default=-np.inf) == paths.get(tuple(best_path), -np.inf)

        log_z = np.logaddexp.reduce(list(paths.values()))
        expected = np.zeros((size, tags))
        for path, score in paths.items():
            expected[range(size), path] += np.exp(score - log_z)
        (found_log_z,), probabilities = chain.marginals(lattice)
        assert found_log_z == pytest.approx(log_z, abs=1e-9)
        assert probabilities == pytest.approx(expected, abs=1e-6)

        for classes in (None, np.arange(tags) % 2 == 1):
            best_of_class = {}
            for path, score in paths.items():
                best_of_class.setdefault(path if classes is None else tuple(classes[list(path)]), score)
            scores, found = chain.nbest(lattice, 7, classes)
            assert scores.tolist() == list(best_of_class.values())[:7] == [paths[tuple(path)] for path in found]
            assert len({tuple(path if classes is None else classes[path]) for path in found}) == len(found)


@pytest.mark.parametrize("varying", [False, True])
@pytest.mark.parametrize("scale", [0.5, 60])
def test_long_sentences_and_ties_go_as_in_numba(scale, varying, monkeypatch):
    numbers = np.random.default_rng(1)
    batch = some_lattice(numbers, [0, 300, 1, 0, 2000, 7, 0], 12, scale, varying)
    sentence = some_lattice(numbers, [200], 12, scale, varying)

    def paths():
        return *chain.viterbi(batch), *chain.nbest(sentence, 30), *chain.nbest(sentence, 30, np.arange(12) < 5)

    found_paths, found_sums = paths(), chain.marginals(batch)
    monkeypatch.setattr(native, "extension", None)
    assert np.isfinite(found_sums[0]).all()
    assert all(map(np.array_equal, found_paths, paths()))
    for found, expected in zip(found_sums, chain.marginals(batch), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-4)

"""The oracle of the layers' tests: list every path of a small lattice, and score each one in turn."""

import itertools
import math

import numpy as np
import torch

from cws.text.codes import OPEN


class ChainCase:
    """A random batch with NaN in its padding, some illegal moves, and every path's score worked out in turn."""

    def __init__(self, make, tags, lengths, varying, scale=1.0, seed=0):
        torch.manual_seed(tags + varying + seed)
        batch, time = len(lengths), max(lengths)
        legal = torch.rand(tags, tags) < 0.7, torch.rand(tags) < 0.7, torch.rand(tags) < 0.7
        self.allowed = torch.rand(batch, time, tags) < 0.6
        legal[0][1, 1] = legal[1][1] = legal[2][1] = self.allowed[..., 1] = True
        self.crf, self.lengths = make(tags, *legal).double(), torch.tensor(lengths)
        for parameter in self.crf.parameters():
            parameter.data.normal_(std=scale)
        self.padding = torch.arange(time) >= self.lengths[:, None]
        self.emissions = scale * torch.randn(batch, time, tags, dtype=torch.float64)
        self.varying = scale * torch.randn(batch, time, tags, tags, dtype=torch.float64) if varying else None
        self.leaves = [self.emissions, *self.crf.parameters()]
        self.emissions[self.padding] = math.nan
        if varying:
            self.varying[self.padding] = self.varying[:, 0] = math.nan
            self.leaves.append(self.varying)
        for leaf in self.leaves:
            leaf.requires_grad_()

    def paths(self, sentence, allowed=None):
        """The legal paths [paths, length] and their scores [paths]."""
        crf, length = self.crf, int(self.lengths[sentence])
        paths = torch.tensor(list(itertools.product(range(crf.num_tags), repeat=length)), dtype=torch.long)
        if length == 0:
            return paths, torch.zeros(1, dtype=torch.float64)
        positions, before, after = torch.arange(length), paths[:, :-1], paths[:, 1:]
        scores = crf.start[paths[:, 0]] + crf.end[paths[:, -1]] + crf.transitions[before, after].sum(1)
        scores = scores + self.emissions[sentence, positions, paths].sum(1)
        if self.varying is not None:
            scores = scores + self.varying[sentence, positions[1:], before, after].sum(1)
        keep = crf.allowed_starts[paths[:, 0]] & crf.allowed_ends[paths[:, -1]]
        keep &= crf.allowed_transitions[before, after].all(1)
        if allowed is not None:
            keep &= allowed[sentence, positions, paths].all(1)
        return paths[keep], scores[keep]

    def call(self, method, allowed=None, **options):
        return getattr(self.crf, method)(self.emissions, self.lengths, allowed, transitions=self.varying, **options)

    def assert_same_with_gradients(self, actual, expected):
        weights = torch.randn_like(actual)
        torch.testing.assert_close(actual, expected, rtol=1e-9, atol=1e-9)
        ours, theirs = (torch.autograd.grad(values, self.leaves, weights) for values in (actual, expected))
        torch.testing.assert_close(ours, theirs, rtol=1e-9, atol=1e-9)


def segmentations(spans, length, known=None):
    """Yield each segmentation that has slots: its cuts, and each word's (position, slot, previous slot)."""
    for inner in itertools.product((0, 1), repeat=max(length - 1, 0)):
        cuts = (*inner, 1)[:length]
        ends = [position for position, cut in enumerate(cuts) if cut]
        sizes = np.diff([-1, *ends]).tolist()
        if known is not None and any(gap not in (OPEN, cut) for gap, cut in zip(known.tolist(), cuts, strict=False)):
            continue
        if all(size in spans[end].tolist() for end, size in zip(ends, sizes, strict=True)):
            slots = [spans[end].tolist().index(size) for end, size in zip(ends, sizes, strict=True)]
            yield cuts, list(zip(ends, slots, [0, *slots], strict=False))

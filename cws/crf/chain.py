"""The linear-chain conditional random field."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

from cws.crf import backends, operators
from cws.crf.arguments import INTEGERS, Counted, as_tensor, check_emissions, check_mask, counted, describe, working_type
from cws.crf.backends.interface import Scores
from cws.crf.tracing import sizes, traced
from cws.errors import InputError


class ChainCRF(nn.Module):
    """A distribution over tag sequences, for any encoder and any tag set.

    Lafferty, McCallum and Pereira (2001). The methods share these arguments:

    - ``emissions``: ``[batch, time, tags]``. Half precision is widened to float32.
    - ``lengths``: ``[batch]``, all of ``time`` if omitted. Later positions are ignored, and zero in every result.
    - ``mask``: ``[batch, time]``, false where a position does not count. The chain runs over the others as if they
      were neighbours; those left out are ignored, and zero in every result.
    - ``allowed``: ``[batch, time, tags]`` bool; only paths through true entries count.
    - ``transitions``: ``[batch, time, tags, tags]``, added to the layer's own; ``[:, i, a, b]`` scores tag ``a`` at
      ``i - 1`` followed by tag ``b`` at ``i``.

    Only ``loss`` and ``log_partition`` are differentiable. On the CPU, a sentence with no path is an error. Other
    devices are never made to wait for a check: there its loss is +inf, with no gradient.

    Args:
        allowed_transitions: ``[from, to]`` bool. What is false is removed from the lattice, not merely penalised.
        allowed_starts, allowed_ends: ``[tags]`` bool.
        backend: by default numba on the CPU, triton on CUDA if it is installed and works, and torch otherwise.
    """

    allowed_transitions: Tensor
    allowed_starts: Tensor
    allowed_ends: Tensor

    def __init__(
        self,
        num_tags: int,
        allowed_transitions: Tensor | np.ndarray | None = None,
        allowed_starts: Tensor | np.ndarray | None = None,
        allowed_ends: Tensor | np.ndarray | None = None,
        *,
        backend: backends.Name | None = None,
    ) -> None:
        super().__init__()
        if num_tags < 1:
            raise InputError(f"num_tags must be at least 1, not {num_tags}")
        backends.check_name(backend)
        self.num_tags, self.backend = num_tags, backend
        self.transitions = nn.Parameter(torch.zeros(num_tags, num_tags))
        self.start = nn.Parameter(torch.zeros(num_tags))
        self.end = nn.Parameter(torch.zeros(num_tags))
        for name, given, shape in (
            ("allowed_transitions", allowed_transitions, self.transitions.shape),
            ("allowed_starts", allowed_starts, self.start.shape),
            ("allowed_ends", allowed_ends, self.end.shape),
        ):
            mask = torch.ones(shape, dtype=torch.bool) if given is None else as_tensor(given).clone()
            check_mask(name, mask, shape)
            self.register_buffer(name, mask.to(self.start.device) if mask.is_cpu else mask, persistent=False)

    def extra_repr(self) -> str:
        return f"num_tags={self.num_tags}"

    def loss(
        self,
        emissions: Tensor,
        labels: Tensor,
        lengths: Tensor | None = None,
        *,
        margin: float = 0.0,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Negative log-probability of all the paths that the labels allow, ``[batch]``.

        Args:
            labels: ``[batch, time]`` tag ids, or ``[batch, time, tags]`` bool, true where a tag may stand.
                A position whose id is -100 does not count.
            margin: softmax-margin (Gimpel and Smith, 2010): added, in log Z only, to each tag the labels rule out.
        """
        if not -math.inf < margin < math.inf:
            raise InputError(f"margin must be finite, not {margin}")
        check_emissions(emissions, transitions, self.num_tags)
        labels = _checked_labels(labels, emissions)
        kept = counted(emissions, lengths, mask, labels if labels.dim() == 2 else None, self.num_tags)
        return self._sums(kept, emissions, None, transitions, kept.gather(labels), float(margin))

    forward = loss

    def log_partition(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Log of the summed exponentiated scores of all paths, ``[batch]``; -inf where there is none."""
        check_emissions(emissions, transitions, self.num_tags)
        return self._sums(counted(emissions, lengths, mask), emissions, allowed, transitions, None, 0.0)

    def marginals(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """The probability of each tag at each position, ``[batch, time, tags]``."""
        kept, scores = self._detached(emissions, lengths, allowed, transitions, mask)
        return kept.restore(operators.chain_marginals(*scores, self.backend))

    def decode(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """The best path's tag ids, ``[batch, time]``."""
        kept, scores = self._detached(emissions, lengths, allowed, transitions, mask)
        return kept.restore(operators.chain_viterbi(*scores, self.backend))

    def nbest(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        k: int,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> tuple[Tensor, Tensor]:
        """The k best paths ``[batch, k, time]``, best first, and their log-probabilities ``[batch, k]``.

        Past a sentence's last path the log-probability is -inf and the tags are zero.
        """
        if k < 1:
            raise InputError(f"k must be at least 1, not {k}")
        kept, scores = self._detached(emissions, lengths, allowed, transitions, mask)
        paths, log_probabilities = operators.chain_nbest(*scores, self.backend, k)
        return kept.restore(paths, 2), log_probabilities

    def sample(
        self,
        emissions: Tensor,
        lengths: Tensor | None = None,
        allowed: Tensor | None = None,
        *,
        count: int = 1,
        generator: torch.Generator | None = None,
        transitions: Tensor | None = None,
        mask: Tensor | None = None,
    ) -> Tensor:
        """Independent draws of a path by its probability, ``[batch, count, time]``."""
        if count < 1:
            raise InputError(f"count must be at least 1, not {count}")
        kept, scores = self._detached(emissions, lengths, allowed, transitions, mask)
        seed = operators.randomness(emissions, generator)
        return kept.restore(operators.chain_sample(*scores, self.backend, count, seed), 2)

    def _scores(self, kept: Counted, emissions: Tensor, allowed: Any, varying: Tensor | None) -> Scores:
        """Merge the gathered arguments with the layer's own scores and constraints."""
        dtype = working_type(emissions)
        parts = emissions, self.transitions, self.start, self.end
        emissions, transitions, start, end = [part if part.dtype == dtype else part.to(dtype) for part in parts]
        never = start.new_full((), -math.inf)
        transitions = torch.where(self.allowed_transitions, transitions, never)
        start, end = torch.where(self.allowed_starts, start, never), torch.where(self.allowed_ends, end, never)
        if allowed is not None:
            allowed = as_tensor(allowed).to(emissions.device)
            check_mask("allowed", allowed, sizes(emissions))
            emissions = torch.where(kept.gather(allowed), emissions, never)
        if varying is not None:
            transitions = transitions + varying.to(dtype)
        return Scores(emissions, transitions, start, end, kept.lengths)

    def _detached(
        self, emissions: Tensor, lengths: Any, allowed: Any, varying: Tensor | None, mask: Any
    ) -> tuple[Counted, Scores]:
        check_emissions(emissions, varying, self.num_tags)
        kept = counted(emissions, lengths, mask)
        emissions, transitions, start, end, _ = self._scores(
            kept, kept.gather(emissions), allowed, kept.gather(varying)
        )
        return kept, Scores(emissions.detach(), transitions.detach(), start.detach(), end.detach(), kept.lengths)

    def _sums(
        self, kept: Counted, emissions: Tensor, allowed: Any, varying: Any, labels: Tensor | None, margin: float
    ) -> Tensor:
        emissions, varying = kept.gather(emissions), kept.gather(varying)
        if traced(emissions):
            scores = self._scores(kept, emissions, allowed, varying)
            return operators.chain_sums(*scores, self.backend, labels, margin)[0]
        gradients = torch.is_grad_enabled()

        def compute() -> tuple[Tensor, Any]:
            scores = self._scores(kept, emissions, allowed, varying)
            return operators.sums_of_chains(scores, self.backend, labels, margin, gradients)

        if not gradients:
            return compute()[0]
        return _SavedGradients.apply(compute, emissions, self.transitions, self.start, self.end, varying)


class _SavedGradients(torch.autograd.Function):
    """Values whose gradients come with them. It stands for the merging of the scores too, so backward is one node."""

    @staticmethod
    def forward(ctx: Any, compute: Callable[[], tuple[Tensor, Any]], *leaves: Tensor | None) -> Tensor:
        values, gradients = compute()
        ctx.save_for_backward(*gradients)
        return values

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, weights: Tensor) -> tuple[Tensor | None, ...]:
        emissions, transitions, start, end = ctx.saved_tensors
        if torch.amp.is_autocast_available(device := weights.device.type) and torch.is_autocast_enabled(device):
            with torch.autocast(device, enabled=False):
                return _SavedGradients.backward(ctx, weights)
        varying = None
        if transitions.dim() == 4:
            varying = transitions * weights.reshape(-1, 1, 1, 1)
            fixed = varying.sum((0, 1))
        else:
            fixed = (weights @ transitions.flatten(1)).view(transitions.shape[1:])
        return None, emissions * weights.reshape(-1, 1, 1), fixed, weights @ start, weights @ end, varying


def _checked_labels(labels: Any, emissions: Tensor) -> Tensor:
    """Ids or a mask, on the right device."""
    labels, shape = as_tensor(labels).to(emissions.device), sizes(emissions)
    is_mask = labels.dtype == torch.bool and sizes(labels) == shape
    if not is_mask and (labels.dtype not in INTEGERS or sizes(labels) != shape[:2]):
        raise InputError(
            f"labels must be ids of shape {list(shape[:2])} or bool of shape {list(shape)}, not {describe(labels)}"
        )
    return labels

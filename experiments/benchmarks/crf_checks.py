"""Two tools of ``crf_layer``: a check of a back end against the CPU's results, and a count of operations."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.utils._python_dispatch import TorchDispatchMode

from cws.crf import NPYCRF, Candidates, ChainCRF, CoupledCRF, SemiMarkovCRF

LENGTHS = [37, 1, 0, 20]


def check(backend: str, device: torch.device) -> None:
    """Raise unless every layer's loss, entropy, gradients, marginals and best paths are those of numba on the CPU."""
    generator = torch.Generator().manual_seed(0)

    def numbers(*shape: int) -> Tensor:
        """Return sixty-fourths, whose sums are exact, so that best paths must agree."""
        return (64 * torch.randn(len(LENGTHS), max(LENGTHS), *shape, generator=generator)).round() / 64

    def partial(tags: int) -> Tensor:
        return (numbers(tags) > 0) | (torch.arange(tags) == 0)

    def chain(tags: int, name: str) -> ChainCRF:
        return ChainCRF(tags, torch.arange(tags * tags).view(tags, tags) % 3 != 1, backend=name)

    cuts = 1 + (numbers() > 0).long()
    spans = torch.tensor([1, 2, 7]).repeat(len(LENGTHS), max(LENGTHS), 1)
    cases: list[tuple[Callable[[Any], nn.Module], list[Any], Tensor, dict[str, Tensor]]] = [
        (lambda name: chain(4, name), [numbers(4)], partial(4), {"transitions": numbers(4, 4)}),
        (lambda name: chain(16, name), [300 * numbers(16)], partial(16), {}),
        (lambda name: chain(40, name), [numbers(40)], torch.zeros_like(cuts), {}),
        (lambda name: CoupledCRF(chain(2, name), chain(3, name)), [numbers(6)], partial(6), {}),
        (lambda name: SemiMarkovCRF(backend=name), [numbers(6)], cuts, {}),
        (lambda name: SemiMarkovCRF(backend=name), [numbers(3)], cuts, {"pairs": numbers(3, 3), "spans": spans}),
        (lambda name: NPYCRF(backend=name), [numbers(4), Candidates(numbers(4, 4))], cuts, {}),
    ]
    for make, *arguments in cases:
        ours = _results(make(backend), device, *arguments)
        expected = _results(make("numba"), "cpu", *arguments)
        torch.testing.assert_close(ours, expected, rtol=1e-3, atol=1e-3, check_device=False)


def _results(layer: Any, device: Any, scores: list[Any], labels: Tensor, options: dict[str, Tensor]) -> list[Any]:
    layer = layer.to(device)
    first = scores[0].to(device, copy=True).requires_grad_()
    scores = [first, *(Candidates(words.bigrams.to(device)) for words in scores[1:])]
    options = {name: values.to(device) for name, values in options.items()} | {"lengths": torch.tensor(LENGTHS)}
    loss = layer.loss(*scores, labels.to(device), **options)
    entropy = layer.distribution(*scores, **options).entropy()
    gradients = [torch.autograd.grad(each.sum(), [first, *layer.parameters()]) for each in (loss, entropy)]
    return [loss, entropy, gradients, layer.marginals(*scores, **options), layer.decode(*scores, **options)]


class _Counter(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        self.count += 1
        return function(*args, **(kwargs or {}))


def count_operations(step: Callable[[], Any]) -> int:
    """Return how many operations one call hands to torch's dispatcher, views included."""
    with _Counter() as counter:
        step()
    return counter.count

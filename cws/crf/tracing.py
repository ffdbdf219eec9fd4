"""Custom operators, through which ``torch.jit.trace``, ``torch.compile`` and ``torch.export`` see a kernel as one step.

A call that nothing traces skips the dispatcher, which costs as much as a small batch and imports the compiler.
"""

import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import torch
from torch import Tensor, nn
from torch.autograd.function import once_differentiable

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def traced(tensor: Tensor) -> bool:
    """Whether what is done to ``tensor`` is being recorded, so that its values may not be read."""
    return (
        torch.compiler.is_compiling()
        or torch.jit.is_tracing()
        or type(tensor) not in (Tensor, nn.Parameter)  # a fake tensor
        or torch._C._get_dispatch_mode(torch._C._TorchDispatchModeKey.PROXY) is not None  # make_fx
    )


def sizes(tensor: Tensor) -> tuple[int, ...]:
    """A shape to check, not to compute with: ``torch.jit.trace`` warns at each comparison of one that it follows."""
    if not torch.jit.is_tracing():
        return tensor.shape
    with warnings.catch_warnings(action="ignore", category=torch.jit.TracerWarning):
        return tuple(map(int, tensor.shape))


def operator(
    fake: Callable[..., Any], backward: Callable[..., tuple[Tensor | None, ...]] | None = None
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Register a function as ``cws::NAME``. It takes positional arguments, of which the first is a tensor.

    Args:
        fake: empty results of the right shapes, from the same arguments.
        backward: for a function that returns values and then their gradients. From the values' weights and those
            gradients, it gives the gradients of the leading arguments.
    """

    def register(function: Callable[..., Any]) -> Any:
        @torch.no_grad()
        def kernel(*arguments: Any) -> Any:
            results = function(*(part.detach() if isinstance(part, Tensor) else part for part in arguments))
            return _own(results) if isinstance(results, Tensor) else tuple(map(_own, results))

        def save(ctx: Any, inputs: Any, output: tuple[Tensor, ...]) -> None:
            ctx.mark_non_differentiable(*output[1:])
            ctx.save_for_backward(*output[1:])

        def weigh(ctx: Any, weights: Tensor, *_: Tensor) -> tuple[Tensor | None, ...]:
            assert backward is not None
            gradients = backward(weights, *ctx.saved_tensors)
            return tuple(gradients[index] if wanted else None for index, wanted in enumerate(ctx.needs_input_grad))

        def call(*arguments: Any) -> Any:
            return overload(*arguments) if traced(arguments[0]) else function(*arguments)

        name, schema = function.__name__.lstrip("_"), torch.library.infer_schema(function, mutates_args=())
        definition = torch.library.custom_op(f"cws::{name}", kernel, mutates_args=(), schema=schema)
        definition.register_fake(fake)
        if backward is not None:
            definition.register_autograd(once_differentiable(weigh), setup_context=save)
        overload = getattr(torch.ops.cws, name).default
        return call

    return register


def _own(result: Tensor) -> Tensor:
    """An operator's results share no memory, and have the strides that its fake promised."""
    return result.clone(memory_format=torch.contiguous_format)

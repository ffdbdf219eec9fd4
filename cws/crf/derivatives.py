"""How autograd differentiates a back end's kernel, which it cannot look into.

The first derivative comes from a formula that is written beside each operator. If a backward pass is itself being
recorded (``create_graph=True``), it differentiates the recurrence in ``reference.py`` instead. That is slower, but
autograd can differentiate the result again, so derivatives of every order are right.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import torch
from torch import Tensor

from cws.crf.tracing import Arguments, Result, is_traced, register

Gradients = Sequence[Tensor | None]  # None stands for zeros.


def differentiable_operator(
    fake: Callable[..., tuple[Tensor, ...]],
    backward: Callable[[Sequence[Any], Sequence[Tensor], Gradients], Gradients],
    reference: Callable[..., tuple[Tensor, ...]],
    differentiable_results: int,
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a decorator like ``tracing.operator``, for a function whose leading results carry gradients.

    Args:
        fake: Returns empty results of the right shapes and types, from the function's arguments.
        backward: Takes the arguments, the results, and the gradients of the differentiable results. Returns the
            gradients of the leading arguments.
        reference: Computes the differentiable results in plain torch, from the function's arguments.
        differentiable_results: How many of the results carry gradients.
    """

    def save(ctx: Any, inputs: Sequence[Any], output: Sequence[Tensor]) -> None:
        ctx.set_materialize_grads(False)
        ctx.mark_non_differentiable(*output[differentiable_results:])
        ctx.settings = [None if isinstance(each, Tensor) else each for each in inputs]
        ctx.save_for_backward(*map(_to_save, inputs), *output)

    def differentiate(ctx: Any, *upstream: Tensor | None) -> tuple[Tensor | None, ...]:
        saved = ctx.saved_tensors
        arguments = [
            setting if tensor is None else tensor for setting, tensor in zip(ctx.settings, saved, strict=False)
        ]
        results = saved[len(arguments) :]
        upstream = upstream[:differentiable_results]
        gradients: Gradients = ()
        with _without_autocast(results[0].device.type):
            if torch.is_grad_enabled():
                gradients = _recorded_gradients(reference, arguments, ctx.needs_input_grad, upstream)
            elif any(each is not None for each in upstream):
                gradients = backward(arguments, results, upstream)
        return tuple(
            gradients[index] if is_needed and gradients else None
            for index, is_needed in enumerate(ctx.needs_input_grad)
        )

    def decorate(function: Callable[..., Any]) -> Any:
        def forward(ctx: Any, *arguments: Any) -> tuple[Tensor, ...]:
            results = function(*arguments)
            save(ctx, arguments, results)
            return results

        # The class has the function's name, which autograd shows in ``grad_fn`` and in its errors.
        methods = {"forward": staticmethod(forward), "backward": staticmethod(differentiate)}
        eager: Any = type(function.__name__.title().replace("_", ""), (torch.autograd.Function,), methods)
        in_graph = register(function, fake)
        torch.library.register_autograd(in_graph, differentiate, setup_context=save)

        def call(*arguments: Any) -> Any:
            return in_graph(*arguments) if is_traced(arguments[0]) else eager.apply(*arguments)

        return call

    return decorate


def _to_save(argument: object) -> Tensor | None:
    """Return what to keep of an argument. Labels and lengths are copied, so that the caller may reuse their memory."""
    if not isinstance(argument, Tensor):
        return None
    return argument if argument.is_floating_point() else argument.clone()


def _without_autocast(device: str) -> AbstractContextManager[object]:
    """Return a context in which a product of float32 matrices stays float32."""
    is_on = torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device)
    return torch.autocast(device, enabled=False) if is_on else nullcontext()


def _recorded_gradients(
    reference: Callable[..., tuple[Tensor, ...]], arguments: list[Any], needed: Sequence[bool], upstream: Gradients
) -> Gradients:
    """Return each argument's gradient by autograd on the plain recurrence, with the graph that leads to it."""
    # A new view of each argument keeps its partial derivative apart, even if one argument was computed from another.
    views = {index: arguments[index].view_as(arguments[index]) for index, is_needed in enumerate(needed) if is_needed}
    results = reference(*(views.get(index, argument) for index, argument in enumerate(arguments)))
    used = [(result, gradient) for result, gradient in zip(results, upstream, strict=True) if gradient is not None]
    used = [(result, gradient) for result, gradient in used if result.requires_grad]
    if not used:
        return ()
    outputs, weights = zip(*used, strict=True)
    found = torch.autograd.grad(outputs, list(views.values()), weights, create_graph=True, allow_unused=True)
    by_index = dict(zip(views, found, strict=True))
    return [by_index.get(index) for index in range(len(arguments))]

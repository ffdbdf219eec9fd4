"""Custom operators, through which ``torch.jit.trace``, ``torch.compile`` and ``torch.export`` see a kernel as one step.

A call that nothing traces skips torch's dispatcher, which costs as much as a small batch and imports the compiler.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import torch
from torch import Tensor, nn

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def is_traced(tensor: Tensor) -> bool:
    """Return whether what is done to ``tensor`` is being recorded, so that its values may not be read."""
    if torch.compiler.is_compiling() or torch.jit.is_tracing():
        return True
    if type(tensor) not in (Tensor, nn.Parameter):  # It may be one of a compiler's fake tensors.
        return True
    make_fx = sys.modules.get("torch.fx.experimental.proxy_tensor")  # It is slow to import, and idle until it is.
    return make_fx is not None and make_fx.get_proxy_mode() is not None


def is_exported(tensor: Tensor, backend: str | None) -> bool:
    """Return whether a graph is being recorded that should decode with no custom operator, and so with no Python."""
    return is_traced(tensor) and (backend == "reference" or torch.onnx.is_in_onnx_export())


def shape_of(tensor: Tensor) -> tuple[int, ...]:
    """Return a shape to check, not to compute with. ``torch.jit.trace`` warns of each comparison of a traced one."""
    if not torch.jit.is_tracing():
        return tensor.shape
    with warnings.catch_warnings(action="ignore", category=torch.jit.TracerWarning):
        return tuple(map(int, tensor.shape))


def operator(fake: Callable[..., Any]) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Make a decorator for a function with no gradient, which a graph then calls as the operator ``cws::NAME``.

    The function takes positional arguments, of which the first is a tensor.

    Args:
        fake: Returns empty results of the right shapes and types, from the same arguments.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        in_graph = register(function, fake)

        def call(*arguments: Any) -> Any:
            return in_graph(*arguments) if is_traced(arguments[0]) else function(*arguments)

        return call

    return decorate


def register(function: Callable[..., Any], fake: Callable[..., Any]) -> Any:
    """Register a function with torch as the operator ``cws::NAME``, and return that operator."""

    @torch.no_grad()
    def kernel(*arguments: Any) -> Any:
        results = function(*(each.detach() if isinstance(each, Tensor) else each for each in arguments))
        return _own_copy(results) if isinstance(results, Tensor) else tuple(map(_own_copy, results))

    name = function.__name__.lstrip("_")
    schema = torch.library.infer_schema(function, mutates_args=())
    torch.library.custom_op(f"cws::{name}", kernel, mutates_args=(), schema=schema).register_fake(fake)
    return getattr(torch.ops.cws, name).default


def _own_copy(result: Tensor) -> Tensor:
    """Copy a result, because an operator's results must share no memory and have the strides of its fake's."""
    return result.clone(memory_format=torch.contiguous_format)

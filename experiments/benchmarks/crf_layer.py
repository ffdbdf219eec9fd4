"""Check the CRF layers' back ends against the CPU, and time them beside pytorch-crf and torch-struct.

python -m experiments.benchmarks.crf_layer [--device cpu] [--threads N] [--seconds S]
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import torch
from torch import Tensor

from cws.crf import ChainCRF
from experiments.benchmarks.crf_checks import check, operations

BATCH, TIME = 64, 128
Step = Callable[[], Any]


def with_backward(loss: Step, *leaves: Tensor) -> Step:
    def step() -> Tensor:
        for leaf in leaves:
            leaf.grad = None
        total = loss()
        total.backward()
        return total

    return step


def best_times(steps: dict[str, Step], seconds: float, device: str = "cpu", rounds: int = 5) -> dict[str, float]:
    """The fastest call of each, until the device has finished. They take turns, so that all meet the same load."""
    best, wait = dict.fromkeys(steps, float("inf")), torch.get_device_module(device).synchronize
    for step in steps.values():
        step()
    wait()
    for _ in range(rounds):
        for name, step in steps.items():
            stop = time.perf_counter() + seconds / rounds
            while (began := time.perf_counter()) < stop:
                step()
                wait()
                best[name] = min(best[name], time.perf_counter() - began)
    return best


def with_peers(
    tags: int, backends: list[str], device: str, shape: tuple[int, int] = (BATCH, TIME), scale: float = 1.0
) -> tuple[dict[str, Step], dict[str, Step]]:
    """Training steps and decoders on the same scores and labels, with all transitions legal and no padding."""
    import torch_struct
    import torchcrf

    emissions = (scale * torch.randn(*shape, tags)).to(device).requires_grad_()
    labels, lengths = torch.randint(tags, shape).to(device), torch.full(shape[:1], shape[1]).to(device)
    peer = torchcrf.CRF(tags).to(device)
    # pytorch-crf is given its native layout, time first.
    peer_emissions = emissions.detach().transpose(0, 1).contiguous().requires_grad_()
    peer_labels, chain = labels.T.contiguous(), torch_struct.LinearChain(torch_struct.LogSemiring)

    def struct_loss() -> Tensor:
        edges = emissions[:, 1:, :, None] + peer.transitions.T  # [batch, time - 1, to, from]
        edges[:, 0] += (emissions[:, 0] + peer.start_transitions)[:, None]
        edges[:, -1] += peer.end_transitions[:, None]
        gold = edges.flatten(2).gather(2, (labels[:, 1:] * tags + labels[:, :-1])[..., None])
        return chain.sum(edges).sum() - gold.sum()

    steps = {
        "pytorch-crf": with_backward(lambda: -peer(peer_emissions, peer_labels), peer_emissions, *peer.parameters())
    }
    if scale == 1:  # it stands a finite number for minus infinity
        steps["torch-struct"] = with_backward(struct_loss, emissions, *peer.parameters())
    decoders = {"pytorch-crf": torch.no_grad()(lambda: peer.decode(peer_emissions))}
    for backend in backends:
        ours, name = ChainCRF(tags, backend=backend).to(device), f"cws, {backend}"
        ours.load_state_dict(
            {"transitions": peer.transitions, "start": peer.start_transitions, "end": peer.end_transitions}
        )
        steps[name] = with_backward(
            lambda ours=ours: ours(emissions, labels, lengths).sum(), emissions, *ours.parameters()
        )
        decoders[name] = torch.no_grad()(lambda ours=ours: ours.decode(emissions, lengths))
    losses = torch.stack([step().detach() for step in steps.values()])
    torch.testing.assert_close(losses, losses[0].expand(len(steps)), rtol=1e-4, atol=0)
    return steps, decoders


def word_tags(kinds: int) -> tuple[Tensor, Tensor, Tensor]:
    """Legal transitions, starts and ends of BIES x ``kinds``, ordered as all B, all S, all I, all E."""
    place, kind = torch.arange(4 * kinds) // kinds, torch.arange(4 * kinds) % kinds
    starts, ends = place < 2, place % 2 == 1
    return (ends[:, None] & starts) | (~ends[:, None] & ~starts & (kind[:, None] == kind)), starts, ends


def in_training(legal: tuple[Tensor, ...], batch: int = 64, length: int = 32) -> dict[str, Step]:
    """A small batch with softmax-margin and illegal transitions, under each kind of label."""
    layer = ChainCRF(tags := len(legal[0]), *legal)
    emissions, lengths = (3 * torch.randn(batch, length, tags)).requires_grad_(), torch.full((batch,), length)
    ids = layer.sample(emissions, lengths)[:, 0]
    mask = torch.nn.functional.one_hot(ids, tags).bool()
    return {
        name: with_backward(
            lambda labels=labels: layer(emissions, labels, lengths, margin=4.0).sum(), emissions, *layer.parameters()
        )
        for name, labels in (("ids", ids), ("mask", mask), ("partial", mask | (torch.rand(batch, length, 1) < 0.5)))
    }


def show(title: str, best: dict[str, float]) -> None:
    print(title)
    for name, seconds in best.items():
        print(f"  {name:13}{seconds * 1e3:9.3f} ms {best['pytorch-crf'] / seconds:7.2f} x", flush=True)


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--device", default="cuda" if torch.cuda.is_available() else "cpu", choices=["cpu", "cuda", "mps"]
    )
    parser.add_argument("--threads", type=int, default=torch.get_num_threads(), help="for every layer alike")
    parser.add_argument("--seconds", type=float, default=0.5, help="spent on each figure")
    args = parser.parse_args(argv)
    if not torch.get_device_module(device := args.device).is_available():
        parser.error(f"this torch has no {device} device; use --device cpu")
    if not (find_spec("torchcrf") and find_spec("torch_struct")):
        parser.error("the peers are missing; pip install pytorch-crf torch-struct")
    if args.seconds <= 0:
        parser.error("--seconds must be above 0")
    torch.set_num_threads(args.threads)
    torch.manual_seed(0)
    warnings.filterwarnings("ignore", module="torch_struct|torchcrf")

    hardware = torch.cuda.get_device_name() if device == "cuda" else device
    print(f"{hardware}, torch {torch.__version__}, {args.threads} thread(s)")
    interpreted = device == "cpu" and os.environ.get("TRITON_INTERPRET") == "1"
    fused = ["triton"] if find_spec("triton") and (device == "cuda" or interpreted) else []
    for backend in ["torch", *fused]:
        check(backend, torch.device(device))
        print(f"{backend}: all four layers agree with numba on the CPU", flush=True)
    if not fused:
        print("triton: not run; it needs the triton extra, and CUDA or TRITON_INTERPRET=1")
    backends = ["torch", *(["numba"] if device == "cpu" else fused)]

    for tags in (4, 16):
        steps, decoders = with_peers(tags, backends, device)
        title = f"batch {BATCH} x {TIME}, {tags} tags"
        show(f"Loss and backward, {title}", best_times(steps, args.seconds, device))
        steps, _ = with_peers(tags, backends, device, scale=300)
        show(f"Loss and backward, {title}, scores in the hundreds", best_times(steps, args.seconds, device))
        show(f"Decode, {title}", best_times(decoders, args.seconds, device))

    print("Operations dispatched, batch 2 x 1,024: loss and backward, the same with scores in the hundreds, decode")
    for tags in (4, 16):
        (steps, decoders), (large, _) = (with_peers(tags, backends, device, (2, 1024), scale) for scale in (1, 300))
        for name in decoders:
            counts = "".join(f"{operations(each[name]):9,}" for each in (steps, large, decoders))
            print(f"{tags:4} tags  {name:13}{counts}", flush=True)

    print("Loss and backward with a margin, batch 64 x 32, by kind of label")
    bies = word_tags(1)
    for legal in (bies, tuple(torch.kron(part, part) for part in bies), word_tags(43)):
        with torch.device(device):
            steps = in_training(tuple(part.to(device) for part in legal))
        best = best_times(steps, args.seconds, device)
        figures = "  ".join(f"{name} {seconds * 1e3:.3f} ms" for name, seconds in best.items())
        print(f"{len(legal[0]):4} tags  {figures}", flush=True)


if __name__ == "__main__":
    main()

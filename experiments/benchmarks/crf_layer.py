"""Check the CRF layers' back ends against the CPU, and time them beside pytorch-crf and torch-struct.

python -m experiments.benchmarks.crf_layer [--device cpu] [--threads N] [--seconds S] [--publish]
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import torch
from torch import Tensor

from cws.crf import ChainCRF, CoupledCRF
from experiments.benchmarks.crf_checks import check, count_operations
from experiments.harness import publish, table

SHAPE = (64, 128)  # The batch size and the length.
LONG_SHAPE = (2, 1024)
TRAINING_SHAPE = (64, 32)
TAG_COUNTS = (4, 16)
ROUNDS = 10

Step = Callable[[], object]
Steps = dict[str, Step]  # By the name of the layer. The first is the peer that the others are compared with.
Timer = Callable[[Steps], dict[str, float]]


class Contest:
    """Our layer and its peers, with the same weights and scores. Every transition is legal, and nothing is padded."""

    def __init__(self, tags: int, backends: list[str], device: str, shape: tuple[int, int], scale: float = 1.0) -> None:
        import torchcrf

        self.tags = tags
        self.has_large_scores = scale > 1
        self.emissions = (scale * torch.randn(*shape, tags)).to(device).requires_grad_()
        self.labels = torch.randint(tags, shape).to(device)
        self.lengths = torch.full(shape[:1], shape[1]).to(device)
        self.peer = torchcrf.CRF(tags).to(device)
        # pytorch-crf is given its native layout, with time first.
        self.peer_emissions = self.emissions.detach().transpose(0, 1).contiguous().requires_grad_()
        self.peer_labels = self.labels.T.contiguous()
        weights = {
            "transitions": self.peer.transitions,
            "start": self.peer.start_transitions,
            "end": self.peer.end_transitions,
        }
        self.ours = {f"`ChainCRF`, {backend}": ChainCRF(tags, backend=backend).to(device) for backend in backends}
        for layer in self.ours.values():
            layer.load_state_dict(weights)

    def losses(self) -> Steps:
        import torch_struct

        def pytorch_crf() -> Tensor:
            return -self.peer(self.peer_emissions, self.peer_labels)

        def struct() -> Tensor:
            edges = self._edges()
            gold_pairs = self.labels[:, 1:] * self.tags + self.labels[:, :-1]
            gold = edges.flatten(2).gather(2, gold_pairs[..., None])
            return torch_struct.LinearChain(torch_struct.LogSemiring).sum(edges).sum() - gold.sum()

        def ours(layer: ChainCRF) -> Tensor:
            return layer.loss(self.emissions, self.labels, self.lengths).sum()

        steps = {"pytorch-crf": with_backward(pytorch_crf, self.peer_emissions, *self.peer.parameters())}
        if not self.has_large_scores:  # torch-struct lets a finite number stand for -inf.
            steps["torch-struct"] = with_backward(struct, self.emissions, *self.peer.parameters())
        return agreeing(steps | self._our_steps(ours))

    def entropies(self) -> Steps:
        import torch_struct

        def struct() -> Tensor:
            return torch_struct.LinearChain(torch_struct.EntropySemiring).sum(self._edges()).sum()

        def ours(layer: ChainCRF) -> Tensor:
            return layer.distribution(self.emissions, self.lengths).entropy().sum()

        steps = {"torch-struct": with_backward(struct, self.emissions, *self.peer.parameters())}
        return agreeing(steps | self._our_steps(ours))

    def decoders(self) -> Steps:
        steps: Steps = {"pytorch-crf": partial(self.peer.decode, self.peer_emissions)}
        for name, layer in self.ours.items():
            steps[name] = partial(layer.decode, self.emissions, self.lengths)
        return {name: torch.no_grad()(step) for name, step in steps.items()}

    def _our_steps(self, total: Callable[[ChainCRF], Tensor]) -> Steps:
        return {
            name: with_backward(partial(total, layer), self.emissions, *layer.parameters())
            for name, layer in self.ours.items()
        }

    def _edges(self) -> Tensor:
        """Return the scores as torch-struct takes them, ``[batch, time - 1, to, from]``."""
        edges = self.emissions[:, 1:, :, None] + self.peer.transitions.T
        edges[:, 0] += (self.emissions[:, 0] + self.peer.start_transitions)[:, None]
        edges[:, -1] += self.peer.end_transitions[:, None]
        return edges


def with_backward(total: Callable[[], Tensor], *leaves: Tensor) -> Step:
    """Return a step that computes a total and its gradients afresh. It returns the total."""

    def step() -> Tensor:
        for leaf in leaves:
            leaf.grad = None
        value = total()
        value.backward()
        return value

    return step


def agreeing(steps: Steps) -> Steps:
    """Return the steps, after checking that they all compute the same total."""
    first, *others = (step() for step in steps.values())
    torch.testing.assert_close(others, [first] * len(others), rtol=1e-4, atol=0)
    return steps


def best_times(steps: Steps, seconds: float, device: str) -> dict[str, float]:
    """Return the time of each step's fastest call. The steps take turns, so that all meet the same load.

    On one thread of a CPU this is CPU time, which other processes disturb least. Otherwise it is elapsed time.
    """
    clock = time.process_time if device == "cpu" and torch.get_num_threads() == 1 else time.perf_counter
    wait = torch.get_device_module(device).synchronize
    best = dict.fromkeys(steps, float("inf"))
    for step in steps.values():
        step()
    wait()
    for _ in range(ROUNDS):
        for name, step in steps.items():
            stop = clock() + seconds / ROUNDS
            while (began := clock()) < stop:
                step()
                wait()
                best[name] = min(best[name], clock() - began)
    return best


def speed_table(backends: list[str], device: str, timer: Timer) -> str:
    """Time each call, and give each layer's speed against the first peer that offers that call."""
    rows = []
    for call, steps_of, scale in (
        ("Loss and backward", Contest.losses, 1),
        ("The same, scores in the hundreds", Contest.losses, 300),
        ("Entropy and backward", Contest.entropies, 1),
        ("Decode", Contest.decoders, 1),
    ):
        by_tags = [timer(steps_of(Contest(tags, backends, device, SHAPE, scale))) for tags in TAG_COUNTS]
        peer = next(iter(by_tags[0]))
        for name in by_tags[0]:
            row = [call if name == peer else "", name]
            for times in by_tags:
                row += [f"{rounded(1000 * times[name])} ms", rounded(times[peer] / times[name])]
            rows.append(row)
    return table(["Call", "Layer", *(cell for tags in TAG_COUNTS for cell in (f"{tags} tags", "Speed"))], rows)


def operations_table(backends: list[str], device: str) -> str:
    """Count what each call dispatches for a long sentence, with whichever number of tags needs more."""
    calls = {"Loss and backward": Contest.losses, "Entropy and backward": Contest.entropies, "Decode": Contest.decoders}
    counts: dict[str, dict[str, int]] = {}
    for tags in TAG_COUNTS:
        contest = Contest(tags, backends, device, LONG_SHAPE)
        for call, steps_of in calls.items():
            for name, step in steps_of(contest).items():
                of_layer = counts.setdefault(name, {})
                of_layer[call] = max(of_layer.get(call, 0), count_operations(step))
    rows = [[name, *(f"{each[call]:,}" if call in each else None for call in calls)] for name, each in counts.items()]
    return table(["Layer", *calls], rows)


def labels_table(device: str, timer: Timer) -> str:
    """Time the default back end on a training batch, with a margin and only the legal transitions."""
    bies = ChainCRF.for_labels(list("BSIE"))
    layers = {
        "BIES": bies,
        "BIES x BIES": CoupledCRF(bies, bies),
        "BIES x 43 parts of speech": ChainCRF.for_labels([f"{tag}-{kind}" for tag in "BSIE" for kind in range(43)]),
    }
    rows = []
    for name, layer in layers.items():
        times = timer(steps_by_kind_of_label(layer.to(device), device))
        rows.append([name, *(f"{rounded(1000 * each)} ms" for each in times.values())])
    return table(["Tag set", *times], rows)


def steps_by_kind_of_label(layer: ChainCRF, device: str) -> Steps:
    emissions = (3 * torch.randn(*TRAINING_SHAPE, layer.num_tags, device=device)).requires_grad_()
    lengths = torch.full(TRAINING_SHAPE[:1], TRAINING_SHAPE[1], device=device)
    ids = layer.sample(emissions, lengths)[:, 0]
    mask = torch.nn.functional.one_hot(ids, layer.num_tags).bool()
    is_open = torch.rand(*TRAINING_SHAPE, 1, device=device) < 0.5

    def total(labels: Tensor) -> Tensor:
        return layer.loss(emissions, labels, lengths, margin=4.0).sum()

    kinds = {"Ids": ids, "Mask, one tag a position": mask, "Mask, half the positions open": mask | is_open}
    return {kind: with_backward(partial(total, each), emissions, *layer.parameters()) for kind, each in kinds.items()}


def rounded(number: float) -> str:
    """Return a number with two significant figures, or with all that stand before the point."""
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}"


def checked_backends(device: str) -> list[str]:
    """Check the back ends against numba on the CPU, and return those to time on this device."""
    is_interpreted = device == "cpu" and os.environ.get("TRITON_INTERPRET") == "1"
    triton = ["triton"] if find_spec("triton") and (device == "cuda" or is_interpreted) else []
    for backend in ["reference", "torch", *triton]:
        check(backend, torch.device(device))
        print(f"{backend}: all four layers agree with numba on the CPU", flush=True)
    if not triton:
        print("triton: not run; it needs the triton extra, and CUDA or TRITON_INTERPRET=1")
    return ["reference", "torch", *(["numba"] if device == "cpu" else triton)]


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default_device = "cuda" if torch.cuda.is_available() else "cpu"
    parser.add_argument("--device", default=default_device, choices=["cpu", "cuda", "mps"])
    parser.add_argument("--threads", type=int, default=torch.get_num_threads(), help="for every layer alike")
    parser.add_argument("--seconds", type=float, default=1.0, help="the least to spend on each figure")
    parser.add_argument("--publish", action="store_true", help="write the table of speeds into docs/results.md")
    args = parser.parse_args(argv)
    device = args.device
    if not torch.get_device_module(device).is_available():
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
    backends = checked_backends(device)
    timer = partial(best_times, seconds=args.seconds, device=device)

    speeds = speed_table(backends, device, timer)
    if args.publish:
        publish("results.md", "layer", speeds)
    else:
        print(speeds, end="\n\n", flush=True)
    print(operations_table(backends, device), labels_table(device, timer), sep="\n\n")


if __name__ == "__main__":
    main()

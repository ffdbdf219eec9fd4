"""Run one job on several processes.

Every process runs the whole method, and they meet in each stage's DDP loop. Only the first writes anything.
torchrun or Slurm may start them. Otherwise we do, because Lightning's own launcher would restart a sweep in each child.
"""

import logging
import multiprocessing
import os
import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import torch
import torch.distributed as dist
from pytorch_lightning.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)
from pytorch_lightning.strategies import DDPStrategy

from cws.errors import InputError, as_command

STOPPED = (129, 130, 143)  # These are the exit statuses after SIGHUP, Ctrl-C and SIGTERM.


def wanted(trainer: Mapping[str, Any]) -> bool:
    """Return whether the keys of ``trainer`` ask for several processes, and refuse any way to ask but ours."""
    if trainer.get("strategy") == "ddp":
        return True
    devices = trainer["devices"]
    is_one_device = devices == 1 or (isinstance(devices, list) and len(devices) == 1)
    if not is_one_device or "ddp" in str(trainer.get("strategy")):
        raise InputError("trainer: for several devices use trainer=ddp; for one, trainer.devices=1, or [N] for GPU N")
    return False


def must_start_processes(trainer: Mapping[str, Any]) -> bool:
    """Return whether several processes are wanted, and neither torchrun nor Slurm has started them."""
    return wanted(trainer) and _cluster() is None


def start_processes(trainer: Mapping[str, Any], work: Callable[..., Any], *args: Any) -> Any:
    """Run ``work`` on each of this machine's ``trainer.devices``, and return the first one's result."""
    if not isinstance(trainer["devices"], int) or trainer["devices"] < 1 or trainer["num_nodes"] != 1:
        raise InputError("trainer=ddp: give trainer.devices as a count, and start several nodes with torchrun or Slurm")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    results = multiprocessing.get_context("spawn").SimpleQueue()  # It gets the first process's result, or an error.
    size = trainer["devices"]
    children: Any = torch.multiprocessing.spawn(_child, (size, port, results, work, args), size, join=False)
    try:
        while not children.join():
            pass
    except torch.multiprocessing.ProcessExitedException as error:
        if results.empty():
            status = error.exit_code if error.exit_code > 0 else 128 - error.exit_code
            if status in STOPPED:
                raise SystemExit(status) from None
            raise InputError(f"trainer=ddp: {error}; continue the run with resume=") from None
    except torch.multiprocessing.ProcessRaisedException:
        if results.empty():
            raise
    finally:
        _end(children.processes)
    if results.empty():
        raise KeyboardInterrupt  # torch ends a child quietly on Ctrl-C.
    result = results.get()
    if isinstance(result, BaseException):
        raise result
    return result


def _end(processes: list[Any]) -> None:
    """Ask the processes to stop, so that they remove their scratch files. Kill any that is stuck waiting."""
    for each in processes:
        each.terminate()
    for each in processes:
        each.join(5)
        each.kill()


def _child(rank: int, size: int, port: int, results: Any, work: Callable[..., Any], args: tuple) -> None:
    """Do one process's work, in the environment that torchrun would have given it."""
    place = {"RANK": rank, "LOCAL_RANK": rank, "GROUP_RANK": 0, "WORLD_SIZE": size, "LOCAL_WORLD_SIZE": size}
    meeting = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": port, "TORCHELASTIC_RUN_ID": "cws"}
    os.environ.update({name: str(value) for name, value in (place | meeting).items()})
    os.environ.setdefault("GLOO_SOCKET_IFNAME", socket.if_indextoname(1))  # Interface 1 is the loopback.
    torch.set_num_threads(max(torch.get_num_threads() // size, 1))
    with as_command():
        try:
            result = work(*args)
        except (InputError, OSError, SystemExit, KeyboardInterrupt) as error:
            results.put(error)  # The parent reports it.
            raise SystemExit(1) from None
    if rank == 0:
        results.put(result)


@contextmanager
def joined(trainer: Mapping[str, Any], folder: Path) -> Iterator[tuple[bool, Path]]:
    """Join the job's other processes, if any. Yield whether this is the first, and the first one's folder."""
    cluster = _cluster() if wanted(trainer) else None
    if cluster is None:
        yield True, folder
        return
    os.environ.update(MASTER_ADDR=cluster.main_address, MASTER_PORT=str(cluster.main_port))
    backend = "cpu:gloo,cuda:nccl" if trainer["backend"] == "nccl" else trainer["backend"]
    # DDP imports this, and its default arguments keep any group that exists by then. The group's threads would outlive
    # the job, and can abort the process as Python exits.
    import_module("torch.distributed.nn")
    dist.init_process_group(backend, rank=cluster.global_rank(), world_size=cluster.world_size())
    if dist.get_rank():
        logging.getLogger("cws").setLevel(logging.ERROR)
    try:
        agreed = [folder]  # A default folder is named by the time, which differs between processes.
        dist.broadcast_object_list(agreed)
        yield dist.get_rank() == 0, agreed[0]
    finally:
        dist.destroy_process_group()


def wait_for_all() -> None:
    """Wait until the job's other processes, if there are any, have come this far."""
    if dist.is_available() and dist.is_initialized():
        dist.all_reduce(torch.zeros(1))


def with_strategy(settings: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments of a Trainer, with the strategy and the environment of this job's processes."""
    if not wanted(settings):
        # Without this plugin, Lightning would take the other tasks of a Slurm job for our processes.
        return settings | {"plugins": [*settings["plugins"], LightningEnvironment()]}
    cluster = _cluster()
    settings = dict(settings)
    assert cluster
    if "LOCAL_WORLD_SIZE" in os.environ:
        settings["devices"] = int(os.environ["LOCAL_WORLD_SIZE"])
    if settings["accelerator"] == "auto" and not torch.cuda.is_available():
        settings["accelerator"] = "cpu"  # Lightning might choose Apple's GPU, which has no DDP.
    strategy = DDPStrategy(
        cluster_environment=cluster, process_group_backend=settings.pop("backend"), broadcast_buffers=False
    )
    return settings | {"strategy": strategy, "num_nodes": cluster.world_size() // settings["devices"]}


def require_equal(module: torch.nn.Module) -> None:
    """Stop if the processes' weights have drifted apart, which would otherwise pass without a sign."""
    if dist.is_available() and dist.is_initialized():
        sums = torch.stack([each.detach().abs().sum(dtype=torch.float64).cpu() for each in module.parameters()])
        first = sums.clone()
        dist.broadcast(first, 0)
        dist.barrier()  # A process that leaves the group straight after a broadcast can hang.
        if not torch.allclose(sums, first, rtol=1e-6, atol=0):
            raise RuntimeError(f"process {dist.get_rank()} ended with other weights than the first")


def local_rank() -> int:
    """Return this process's number among those of its machine."""
    cluster = _cluster() if dist.is_initialized() else None
    return cluster.local_rank() if cluster else 0


def _cluster() -> ClusterEnvironment | None:
    """Return the launcher that started this process as one of several, if any did."""
    if TorchElasticEnvironment.detect():
        return TorchElasticEnvironment()
    if SLURMEnvironment.detect() and int(os.environ["SLURM_NTASKS"]) > 1:
        try:
            return SLURMEnvironment(auto_requeue=False)
        except RuntimeError as error:
            raise InputError("trainer=ddp: under Slurm, give --ntasks-per-node, equal to trainer.devices") from error
    return None

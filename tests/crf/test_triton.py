"""What is particular to the Triton back end. Its results are held to the contract in the other files."""

import os
import subprocess
import sys
import warnings

import pytest
import torch

from cws import InputError
from cws.crf import ChainCRF, SemiMarkovCRF, backends
from cws.crf.backends import self_check

triton = pytest.importorskip("triton")

from cws.crf.backends import triton_chain, triton_tiles, triton_words  # noqa: E402

MODULES = {"chain": triton_chain, "words": triton_words}


@pytest.fixture
def launches(monkeypatch):
    """The kernels that would have been launched, with their arguments."""
    seen = []
    for module in MODULES.values():
        monkeypatch.setattr(module, "launch", lambda kernel, grid, size, *args, **switches: seen.append(kernel))
    return seen


@pytest.mark.interpreter
@pytest.mark.parametrize("time", [4, 1024])
def test_launches_do_not_depend_on_the_length(make_call, launches, time):
    call = make_call("triton")
    inputs = call.inputs([time, 3], time)
    call.call("loss", *inputs).sum().backward()
    assert len(launches) == (1 if call.kind in ("chain", "coupled") else 2)
    launches.clear()
    call.call("decode", *inputs)
    assert len(launches) == 1


@pytest.mark.interpreter
def test_more_tags_than_a_tile_holds_go_to_torch(launches):
    tags = triton_chain.MAX_WIDTH + 1
    assert ChainCRF(tags, backend="triton").decode(torch.eye(tags)[None, -2:]).tolist() == [[tags - 2, tags - 1]]
    assert not launches


@pytest.mark.interpreter
@pytest.mark.parametrize("lattice", MODULES)
def test_the_self_check_passes_once_and_leaves_the_generator_alone(lattice, monkeypatch):
    monkeypatch.setattr(self_check, "_verdicts", {})
    scores, state = torch.zeros(1, 1, 3), torch.get_rng_state()
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        assert self_check.triton_is_sound(lattice, scores)
        monkeypatch.setattr(MODULES[lattice], "launch", None)
        assert self_check.triton_is_sound(lattice, scores)
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.interpreter
def test_lattices_whose_slots_vary_share_their_compiled_code_and_its_check(monkeypatch):
    variants, checked = set(), []

    class Recorder:
        def __getitem__(self, grid):
            return lambda *_, **constants: variants.add(str(constants))

    monkeypatch.setattr(triton_words, "forward_backward", Recorder())
    monkeypatch.setattr(self_check, "_verdicts", {})
    monkeypatch.setattr(self_check, "_passes", lambda *key: checked.append(key) or True)
    for slots in range(5, 17):
        SemiMarkovCRF(backend="triton").log_partition(torch.zeros(1, 2, slots))
        self_check.triton_is_sound("words", torch.zeros(1, 2, slots))
    assert len(variants) == len(checked) == 2


class OnCuda(torch.Tensor):
    is_cpu, is_cuda = False, True


@pytest.mark.parametrize("fault", [lambda *_, **__: None, None], ids=["wrong result", "exception"])
@pytest.mark.parametrize("lattice", MODULES)
def test_a_failed_self_check_warns_once_and_falls_back(lattice, fault, monkeypatch):
    monkeypatch.setattr(self_check, "_verdicts", {})
    monkeypatch.setattr(MODULES[lattice], "launch", fault)
    monkeypatch.setattr(torch.cuda, "is_current_stream_capturing", lambda: False)
    choose, scores = getattr(backends, f"for_{lattice}"), torch.zeros(1, 1, 3).as_subclass(OnCuda)
    with pytest.warns(RuntimeWarning, match="torch back end is used") as caught:
        assert choose(None, scores) is choose(None, scores) is getattr(backends, f"torch_{lattice}")
    assert len(caught) == 1
    monkeypatch.setattr(self_check, "triton_is_sound", lambda *_: True)
    assert choose(None, scores) is MODULES[lattice]


@pytest.mark.cuda
def test_cuda_gets_triton_unasked():
    scores = torch.zeros(1, 1, 4, device="cuda")
    assert (backends.for_chain(None, scores), backends.for_words(None, scores)) == (triton_chain, triton_words)


def test_where_triton_cannot_run_the_error_says_why(monkeypatch):
    monkeypatch.setattr(triton_tiles, "interpreted", lambda: False)
    with pytest.raises(InputError, match="TRITON_INTERPRET=1"):
        ChainCRF(2, backend="triton").decode(torch.zeros(1, 1, 2))
    monkeypatch.setattr(backends, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="triton extra"):
        ChainCRF(2, backend="triton")


@pytest.mark.parametrize("variants", ["sample", pytest.param("all", marks=pytest.mark.exhaustive)])
def test_each_kernel_compiles_for_real_gpus(variants, tmp_path):
    environment = os.environ | {"TRITON_INTERPRET": "0", "TRITON_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, __file__, variants], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(set(done.stdout.splitlines())) == 2 * 2 * 2  # lattices, kernels, architectures


def compile_kernels(everything):
    """Call the back end as a layer does, and compile what it would launch. Triton must not be interpreting."""
    from triton.backends.compiler import GPUTarget

    from cws.crf.scores import ChainScores, WordScores

    types = {torch.float32: "fp32", torch.float64: "fp64", torch.int64: "i64", torch.uint8: "u8", torch.bool: "u1"}

    class Compiled:
        def __init__(self, kernel):
            self.kernel = kernel

        def __getitem__(self, grid):
            return self.compile

        def compile(self, *arguments, num_warps, enable_fp_fusion, **constants):
            kinds = [f"*{types[part.dtype]}" if torch.is_tensor(part) else "i32" for part in arguments]
            signature = dict(zip(self.kernel.arg_names, kinds + ["constexpr"] * len(constants), strict=True))
            for architecture in (80, 90):
                source = triton.compiler.ASTSource(self.kernel, signature, constants)
                options = {"num_warps": num_warps, "enable_fp_fusion": enable_fp_fusion}
                binary = triton.compile(source, GPUTarget("cuda", architecture, 32), options)
                assert binary.asm["cubin"] and f".target sm_{architecture}" in binary.asm["ptx"]
                assert binary.metadata.shared <= 99 * 1024  # the least that a program may have since sm_80
                print(self.kernel.fn.__module__, self.kernel.fn.__name__, architecture)

    for module in MODULES.values():
        module.forward_backward, module.best_path = Compiled(module.forward_backward), Compiled(module.best_path)
    variants = [
        (4, torch.float32, True),
        (1, torch.float32, False),
        (19, torch.float64, False),
        (128, torch.float32, False),
    ]
    for size, dtype, paired in variants if everything else variants[:1]:
        single, double = torch.zeros(1, 2, size, dtype=dtype), torch.zeros(1, 2, size, size, dtype=dtype)
        lengths, slots = torch.tensor([2]), single[..., : triton_words.MAX_WIDTH]
        chain = ChainScores(single, double if paired else double[0, 0], single[0, 0], single[0, 0], lengths)
        words = WordScores(slots, double if paired else None, slots.long(), lengths, False)
        for gradients in (True, False) if everything and size == 4 else (True,):
            triton_chain.sums(chain, single.bool() if gradients else None, 1.0, gradients)
            triton_words.sums(words, gradients)
        triton_chain.viterbi(chain)
        triton_words.viterbi(words)


if __name__ == "__main__":
    compile_kernels(sys.argv[1] == "all")

"""``ChainCRF.for_labels``, against regular expressions for the well-formed sequences."""

import itertools
import re

import pytest
import torch

from cws import InputError
from cws.crf import ChainCRF, CoupledCRF

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("labels", "well_formed"),
    [
        ("O B-PER I-PER B-LOC I-LOC", r"(O |B-(\w+) (I-\2 )*)*"),
        ("O B-PER I-PER E-PER S-PER B-A-B I-A-B E-A-B S-LOC", r"(O |S-\S+ |B-(\S+) (I-\2 )*E-\2 )*"),
        ("U-X L-X I-X B-X O", r"(O |U-X |B-X (I-X )*L-X )*"),
        ("B M E S", r"(S |B (M )*E )*"),
        ("b_n m_n e_n s_n b_v e_v", r"(s_n |b_(\w) (m_\2 )*e_\2 )*"),
        ("B I", r"(B (I )*)*"),
    ],
)
def test_exactly_the_well_formed_sequences_are_allowed(labels, well_formed):
    names = labels.split()
    paths = list(itertools.product(range(len(names)), repeat=4))
    p = ChainCRF.for_labels(names, backend="torch").distribution(torch.zeros(1, 4, len(names)))
    expected = [bool(re.fullmatch(well_formed, "".join(f"{names[tag]} " for tag in path))) for path in paths]
    assert p.log_prob(torch.tensor(paths)[:, None]).isfinite().flatten().tolist() == expected


def test_a_mapping_is_read_by_id():
    assert ChainCRF.for_labels({1: "B", 0: "I"}).allowed_starts.tolist() == [False, True]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["O", "PER"], "'PER' is not O"),
        ([0, 1], "0 is not O"),
        (["O", "I-PER"], "'I-PER' continues a span that no label begins"),
        (["B", "I", "M"], "'I' is listed twice"),
        ({"O": 0}, "id2label"),
        ([], "empty"),
    ],
)
def test_other_labels_are_refused_by_name(labels, message):
    with pytest.raises(InputError, match=message):
        ChainCRF.for_labels(labels)


def test_a_coupled_layer_needs_two_lists():
    with pytest.raises(InputError, match="two sides"):
        CoupledCRF.for_labels(["B", "I"])

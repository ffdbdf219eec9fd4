"""Positions that do not count, against gathering each sentence by hand."""

import math

import pytest
import torch

from cws.crf import ChainCRF

MASK = [[0, 1, 0, 0, 1, 1, 0], [1, 1, 1, 1, 1, 1, 1], [0, 0, 0, 0, 0, 0, 0], [1, 0, 1, 1, 0, 1, 1]]
LENGTHS = [7, 4, 7, 6]


def with_holes(call):
    scores, pairs, labels, lengths = call.inputs(LENGTHS, 7)
    mask = torch.tensor(MASK)
    counts = mask.bool() & (torch.arange(7) < lengths[:, None])
    scores.data[~counts] = pairs.data[~counts] = math.nan
    return (scores, pairs, labels.masked_fill(~counts, 77), lengths, mask), counts


def test_a_mask_with_holes_equals_gathering(make_call, backend):
    call = make_call(backend)
    inputs, counts = with_holes(call)

    def packed(values):
        result = values.new_zeros(values.shape)
        for sentence, kept in enumerate(counts):
            result[sentence, : kept.sum()] = values[sentence, kept]
        return result

    by_hand = [packed(part.detach()).requires_grad_(part.requires_grad) for part in inputs[:3]]
    expected = call.with_gradients(call, *by_hand, counts.sum(1))
    for ours, theirs in zip(call.with_gradients(call, *inputs), expected, strict=True):
        if ours.shape == (4, 2, 7):  # the k best
            ours, theirs = ours.mT, theirs.mT
        if ours.shape[:2] == (4, 7):
            assert not ours[~counts].any()
            ours = packed(ours)
        torch.testing.assert_close(ours, theirs)
    assert not call.call("sample", *inputs).mT[~counts].any()


def test_a_label_of_minus_100_is_a_hole(make_call, backend):
    call = make_call(backend)
    (scores, pairs, labels, lengths, mask), counts = with_holes(call)
    expected = call.call("loss", scores, pairs, labels, lengths, mask)
    labels = labels.masked_fill(~counts, -100)
    mask = labels != -100 if call.kind == "coupled" else None  # there a negative label leaves the position open
    torch.testing.assert_close(call.call("loss", scores, pairs, labels, None, mask), expected)


def test_allowed_tags_follow_their_positions():
    allowed = torch.eye(3, dtype=torch.bool)[torch.tensor([[0, 2, 0, 1]])]
    allowed[0, 2] = False
    assert ChainCRF(3).decode(torch.zeros(1, 4, 3), allowed=allowed, mask=[[0, 1, 0, 1]]).tolist() == [[0, 2, 0, 1]]


def test_a_bad_label_is_named_by_its_own_position():
    with pytest.raises(ValueError, match=r"label 9 at position 3"):
        ChainCRF(3).loss(torch.zeros(1, 4, 3), torch.tensor([[8, -100, 0, 9]]), mask=[[0, 1, 1, 1]])

"""Give the C extension odd text, and models that have been altered under a valid checksum.

python -m tests.runtime.fuzz SEED ROUNDS MODEL...

It needs neither numba nor torch, so it starts quickly under the sanitizers. It prints how many altered models were
refused and how many opened, and a digest of what the unaltered ones gave, which is the same for every build.
"""

import hashlib
import json
import logging
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file, save_file

import cws
from cws.runtime import store
from cws.runtime.constraints import Rules
from tests.runtime.calls import TRAINING_STACK

_POOLS = [
    [*"山山水水风雨", "我们", "图书馆", "学习", "云杉茶"],
    [*"0115--::..a", "12", "2024", "123456", "1,250", "年"],
    [*"19aZ-_&:/.'+# 山水１Ａ－", "getHTTP", "http://", "www.a.cn", "a@b.org"],
    [*"1aAя山กำิ่เょっカ\u3099.…·。—~*\u20e3\u0301%°😋\u200d🇨각\u1100\u1161क\u094d"],
    [*"\0\1 \t\n\x85\u3000\ufeff\ud800\udfff\uffff\U0010ffff𠮷山"],
]
# The C has buffers of these sizes, so texts and words just below, at and just above them are the likeliest to fail.
_LIMITS = [2, 8, 16, 31, 64, 128, 192, 256, 1024, 2048]
_NUMBERS = [-(2**63), -33, -1, 0, 1, 2, 4, 5, 31, 32, 33, 255, 2**16, 2**21, 2**31, 2**64, 1e-300, 1e39, float("nan")]


def odd_text(draw):
    """Return a text of a few kinds of character, or one piece repeated, which nests the matches of every list."""
    pool = [piece for each in draw.sample(_POOLS, draw.randint(1, 2)) for piece in each]
    pool.append(chr(draw.randrange(0x110000)))
    size = draw.choice(_LIMITS) + draw.randint(-2, 2) if draw.random() < 0.3 else draw.randrange(20)
    return "".join(draw.choices(pool[: draw.choice([1, 3, None, None])], k=size))[:size]


def odd_options(draw):
    """Return arguments of ``cws.load``, with a dictionary that matches ``odd_text`` often."""
    words = [word for _ in range(draw.choice([0, 40])) for word in odd_text(draw)[: draw.choice([2, 4, 300])].split()]
    return {name: draw.random() < 0.6 for name in Rules().state()} | {
        "user_dict": [(word, int(draw.random() < 0.9 or len(word) > 4)) for word in words if "|" not in word],
        "dict_mode": draw.choice(["force", "force", "prefer"]),
        "keep": draw.choice([None, None, "山+", r"\S{9,}"]),
        "threads": 1,
    }


def use(segmenter, texts):
    """Call every method, check what holds for any weights, and return the results that no rounding can change."""
    results = [segmenter.terms_batch(texts)]
    for text, words in zip(texts, segmenter.cut_batch(texts), strict=True):
        assert segmenter.cut(text) == words == segmenter.decoder.words_in_general([text])[0], ascii(text)
        assert "".join(words) == "".join(text.split()), ascii(text)
        found = segmenter.cut_for_search(text)
        assert all(text[start:end] == word for word, start, end in found), ascii(text)
        results += [words, found]
        if segmenter.decoder.dictionary.label_names:
            results.append(segmenter.tag(text))
            assert [word for word, _ in results[-1]] == words, ascii(text)
    for text in texts[:3]:
        assert all(0 <= probability <= 1 for probability in segmenter.boundary_probs(text)), ascii(text)
        assert all(0 <= probability <= 1 for _, probability in segmenter.nbest(text, 3)), ascii(text)
    return results


def altered_array(draw, array):
    """Return an array with a few or all of its values changed, or with another shape or type."""
    if array.dtype.kind == "f":
        values = [np.nan, np.inf, -np.inf, 3e38, -3e38, 1e20, -1e4, 0]
    else:
        limits = np.iinfo(np.uint8 if array.dtype.kind == "b" else array.dtype)
        values = [value for value in (*_NUMBERS[:-3], limits.min, limits.max) if limits.min <= value <= limits.max]
    changed = array.copy()
    way = draw.randrange(10)
    if way == 0 or not array.size:
        return draw.choice([array[:-1], array[:0], array[None], array.T, array.astype(np.int64), array.astype(float)])
    if way == 1:
        changed[...] = draw.choice(values)
    elif way == 2:
        np.random.default_rng(draw.randrange(100)).shuffle(changed.reshape(-1))
    else:
        for _ in range(draw.choice([1, 1, 30])):
            changed.flat[draw.randrange(array.size)] = draw.choice([*values, array.flat[draw.randrange(array.size)]])
    return changed


def alter_tree(draw, tree):
    """Change one number, template or list somewhere in a JSON tree."""
    places = list(_places_in(tree))
    numbers = [(parent, key) for parent, key in places if isinstance(parent[key], int | float)]
    parent, key = draw.choice(draw.choice([places, numbers]))
    value = parent[key]
    if isinstance(value, list):
        parent[key] = draw.choice([value[1:], value[::-1], value + value[:1]])
    elif isinstance(value, str):
        low = draw.randint(-33, 33)
        atoms = value.partition("@")[0]
        parent[key] = draw.choice([f"{atoms} @ {low}..{low + 4}", f"{atoms} c[{low}]", f"t[{low}]", value[1:]])
    else:
        parent[key] = draw.choice(_NUMBERS)


def _places_in(tree):
    """Yield the container and the key of each number, list and string of a tree, but for the names of its parts."""
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        if isinstance(value, dict | list):
            yield from _places_in(value)
        if not isinstance(value, dict) and key not in ("$kind", "$array"):
            yield tree, key


def write_altered(draw, model, folder):
    """Write a model with one change and a checksum to match, and return where the change is."""
    header = json.loads((model / "model.json").read_bytes())
    arrays = dict(sorted(load_file(model / "arrays.safetensors").items()))
    if draw.random() < 0.3:
        place = "model.json"
        alter_tree(draw, header["parts"])
    else:
        by_kind = {name.rstrip("0123456789"): name for name in draw.sample(list(arrays), len(arrays))}
        place = draw.choice(list(by_kind.values()))
        with np.errstate(invalid="ignore"):
            arrays[place] = np.ascontiguousarray(altered_array(draw, arrays[place]))
    header["checksum"] = store.checksum(header["parts"], arrays)
    (folder / "model.json").write_text(json.dumps(header))
    save_file(arrays, folder / "arrays.safetensors")
    return place


def fuzz(seed, rounds, models):
    """Use each model as it is, and then ``rounds`` altered ones. Return the outcomes, and a digest of the results."""
    digest = hashlib.sha256()
    outcomes = Counter()
    for number in range(len(models) * (1 + rounds // 50)):
        draw = random.Random(f"{seed} text {number}")
        segmenter = cws.load(models[number % len(models)], **odd_options(draw))
        digest.update(json.dumps(use(segmenter, [odd_text(draw) for _ in range(30)])).encode())
    with tempfile.TemporaryDirectory() as folder:
        for number in range(rounds):
            outcomes[try_altered(random.Random(f"{seed} model {number}"), models, Path(folder))] += 1
    return {"digest": digest.hexdigest(), **outcomes}


def try_altered(draw, models, folder):
    """Return whether an altered model was "refused" in one line or "opened". Anything else is a failure."""
    model = draw.choice(models)
    place = write_altered(draw, model, folder)
    try:
        use(cws.load(folder, **odd_options(draw)), [odd_text(draw) for _ in range(6)])
    except cws.InputError as error:
        assert "checksum" not in str(error)
        return "refused"
    except Exception as error:
        error.add_note(f"The model is {model}, with a change in {place}.")
        raise
    return "opened"


if __name__ == "__main__":
    sys.modules.update(dict.fromkeys(TRAINING_STACK))
    logging.disable(logging.WARNING)  # The dictionaries have entries that cannot be obeyed.
    print(json.dumps(fuzz(int(sys.argv[1]), int(sys.argv[2]), list(map(Path, sys.argv[3:])))))

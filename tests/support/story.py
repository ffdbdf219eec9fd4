"""Raw text in which a few invented words recur among the embedded sample's own."""

import random

from cws.data import SAMPLE

INVENTED = ["魑魅", "貔貅", "饕餮兽"]
SET_PHRASE = ["的", "老师"]


def story(sentences=400, seed=0):
    """Return sentences as lists of words. Each has an invented word or the set phrase, at a random place."""
    chooser = random.Random(seed)
    sample = [line.split() for line in (SAMPLE / "train.txt").read_text("utf-8").splitlines()]
    made = []
    for _ in range(sentences):
        words = list(chooser.choice(sample))
        at = chooser.randrange(len(words))
        words[at:at] = chooser.choice([*([word] for word in INVENTED), SET_PHRASE])
        made.append(words)
    return made


def raw(sentences):
    return "".join("".join(words) + "\n" for words in sentences)

"""The settings of ``CoupledTagger`` and ``NPYCRFTagger``.

They are the arguments of those classes, the keys of ``model=coupled`` and ``model=npycrf``, and some of the keys of the
methods of the same names.
"""

from dataclasses import dataclass
from typing import Annotated

from cws.errors import InputError
from cws.settings import Range, Settings, default

BLOCKS = ("target", "source", "shared", "joint")


@dataclass(frozen=True, kw_only=True)
class CouplingSettings(Settings):
    """How a coupled CRF pairs the tags of two standards, and how much of each corpus it sees.

    Attributes:
        mapping: For each tag of the target standard, the tags of the source standard that it may be bundled with.
        blocks: The blocks of weights that each feature has, with a factor on each. A factor of 0 leaves a block out.
            ``target`` and ``source`` have a weight for each tag of that side, ``shared`` has one for each tag that
            counts on either side, and ``joint`` has one for each bundle.
        agreement: The fixed score of a gap that both standards treat alike. None learns the transitions instead.
        sentences: How many sentences an epoch draws from each corpus. None draws them all.
        ratio: How many source sentences an epoch draws for each target sentence. It overrides ``sentences`` for the
            source corpora. Give one number, or one for each source file.
    """

    mapping: dict[str, str] = default({"B": "BIES", "I": "BIES", "E": "BIES", "S": "BIES"})
    blocks: dict[str, float] = default({"target": 0.35, "source": 0.35, "shared": 0.6, "joint": 0})
    agreement: Annotated[float | None, Range(0, 100)] = 0.5
    sentences: Annotated[int | None, Range(1, 10**8)] = None
    ratio: Annotated[float | list[float] | None, Range(0, 1000, above=True)] = None

    def check(self, section: str) -> None:
        if set(self.mapping) != set("BIES"):
            raise InputError(
                f"{section}.mapping: give the source tags of each of B, I, E and S, as in {section}.mapping.B=BS"
            )
        for tag, partners in self.mapping.items():
            # A tag must be able to pair with itself, so that the labels of either standard always leave a path.
            are_tags = isinstance(partners, str | list) and all(partner in list("BIES") for partner in partners)
            if not are_tags or tag not in partners:
                raise InputError(
                    f"{section}.mapping.{tag}={partners}: give some of the letters BIES, with {tag} among them"
                )
        factors = self.blocks.values()
        are_factors = all(isinstance(factor, int | float) and 0 <= factor <= 100 for factor in factors)
        if set(self.blocks) != set(BLOCKS) or not are_factors or not any(factors):
            raise InputError(
                f"{section}.blocks: give each of {', '.join(BLOCKS)} a factor from 0 to 100, and not all 0"
            )


@dataclass(frozen=True, kw_only=True)
class LanguageModelSettings(Settings):
    """How NPYCRF samples its language model, and how it weighs that model against the CRF.

    Attributes:
        sweeps: The number of Gibbs sweeps over the raw text in each round.
        sigma: The standard deviation of the prior on lambda_0.
        order: The longest context of the character model.
        longest: The most characters that the length predictor gives a word. None is 24.
        raw_chars: The most characters of raw text to use, in the order of ``data.raw``. None uses them all.
    """

    sweeps: Annotated[int, Range(0, 10**6)] = 1
    sigma: Annotated[float, Range(0, above=True)] = 1.0
    order: Annotated[int, Range(1, 16)] = 4
    longest: Annotated[int | None, Range(1, 64)] = None
    raw_chars: Annotated[int | None, Range(0)] = 5_000_000

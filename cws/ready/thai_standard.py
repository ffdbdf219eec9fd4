"""The standard of ``th-general``: UD Thai TUD's, with each word of a dictionary whole. The tags are UD's."""

from collections.abc import Sequence

from cws.ready.gold import Token

# If a run starts with the first tag of a pair and holds the second, or starts and ends with the two, it only happens to
# spell a word. So ที่·อยู่ "that is at" is not "address", ว่า·การ "that the act of" is not "to govern", and the คน·ใน of
# "the people in" is not "insider".
_OPENS_A_PHRASE = {("PRON", "VERB"), ("PRON", "AUX"), ("SCONJ", "NOUN"), ("SCONJ", "AUX"), ("AUX", "NOUN")}
_ENDS_IN_THE_NEXT_PHRASE = {("NOUN", "ADP"), ("NOUN", "SCONJ")}
_HEADS = ("PROPN", "NOUN", "VERB", "ADJ")


def tag_of_word(run: Sequence[Token]) -> str | None:
    """Return the tag of the dictionary's word that some tokens spell, or None if they belong to two phrases.

    A Thai compound starts with its head, so the first word of an open class gives the tag.

    Example:
        >>> tag_of_word([Token("โรง", "NOUN"), Token("พยาบาล", "VERB")])
        'NOUN'
        >>> tag_of_word([Token("ที่", "PRON"), Token("อยู่", "VERB")]) is None
        True
    """
    first, *others = (token.tag for token in run)
    if any((first, other) in _OPENS_A_PHRASE for other in others) or (first, others[-1]) in _ENDS_IN_THE_NEXT_PHRASE:
        return None
    return next((token.tag for token in run if token.tag in _HEADS), first)

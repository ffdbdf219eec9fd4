"""These classes of characters decide which gaps no model may cut."""

# Most are the grapheme cluster classes of Unicode's annex 29, where L, V, T, LV and LVT are the kinds of Hangul.
# A later pattern overrides an earlier one. Saved models store the indices, so the order must not change.
CLUSTER_CLASSES = {
    "other": None,
    "latin": r"[\p{Script=Latin}]",
    "digit": "[0-9０-９]",
    "address": "[@:.＠：．]",
    "pictograph": r"\p{Extended_Pictographic}",
    "consonant": r"\p{InCB=Consonant}",
    "control": r"\p{GCB=Control}",
    "extend": r"\p{GCB=Extend}",
    "conjunct_extend": r"\p{InCB=Extend}",
    "linker": r"\p{InCB=Linker}",
    "joiner": r"\p{GCB=ZWJ}",
    "spacing_mark": r"\p{GCB=SpacingMark}",
    "prepend": r"\p{GCB=Prepend}",
    "flag": r"\p{GCB=Regional_Indicator}",
    "l": r"\p{GCB=L}",
    "v": r"\p{GCB=V}",
    "t": r"\p{GCB=T}",
    "lv": r"\p{GCB=LV}",
    "lvt": r"\p{GCB=LVT}",
    "space": None,  # whatever str.split splits at
    "leading_linker": r"(?:(?!\p{GCB=Extend})\p{InCB=Linker})",  # It joins the next consonant, but starts a cluster.
}
OTHER, LATIN, DIGIT, ADDRESS, PICTOGRAPH, CONSONANT, CONTROL, EXTEND, CONJUNCT_EXTEND, LINKER = range(10)
JOINER, SPACING_MARK, PREPEND, FLAG, L, V, T, LV, LVT, SPACE, LEADING_LINKER = range(10, 21)

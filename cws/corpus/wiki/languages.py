"""Recognise links to the same article in other languages, which a page shows beside its text and not in it."""

import re

_CODES = frozenset(
    """
    aa ab af ak am an ar as av ay az ba be bg bh bi bm bn bo br bs ca ce ch co cr cs cu cv cy da de dv dz ee el en eo es
    et eu fa ff fi fj fo fr fy ga gd gl gn gu gv ha he hi ho hr ht hu hy hz ia id ie ig ii ik io is it iu ja jv ka kg ki
    kj kk kl km kn ko kr ks ku kv kw ky la lb lg li ln lo lt lv mg mh mi mk ml mn mo mr ms mt my na nb ne ng nl nn no nv
    ny oc om or os pa pi pl ps pt qu rm rn ro ru rw sa sc sd se sg sh si sk sl sm sn so sq sr ss st su sv sw ta te tg th
    ti tk tl tn to tr ts tt tw ty ug uk ur uz ve vi vo wa wo xh yi yo za zh zu
    ace ady als alt ami ang arc ary arz ast atj avk awa azb ban bar bat bcl bjn blk bpy bug bxr cbk cdo ceb cho chr chy
    ckb crh csb dag din diq dsb dty eml ext fiu frp frr fur gag gan gcr glk gom gor got gsw hak haw hif hsb hyw ilo inh
    jam jbo kaa kab kbd kbp koi krc ksh lad lbe lez lfn lij lld lmo lrc ltg lzh mad mai map mdf mhr min mni mnw mrj mus
    mwl myv mzn nah nan nap nds new nia nov nqo nrm nso olo pag pam pap pcd pdc pfl pih pms pnb pnt pwn rmy roa rue rup
    sah sat scn sco sgs shi shn skr smn srn stq szl szy tay tcy tet tpi trv tum tyv udm vec vep vls vro war wuu xal xmf
    yue zea simple
    """.split()  # noqa: SIM905
)
_PREFIX = re.compile(r"([a-z]+)(?:-[a-z]+)*")


def is_language(prefix: str) -> bool:
    """Return whether the prefix is the code of a Wikipedia, such as ``en`` or ``zh-yue``, in either letter case."""
    match = _PREFIX.fullmatch(prefix.lower())
    return match is not None and match[1] in _CODES

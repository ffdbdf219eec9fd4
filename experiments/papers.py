"""Each paper's headline gain beside ours, over three seeds. The results are in docs/results.md."""

from functools import partial

from experiments import entities, jiao2006
from experiments.corpora import (
    ENCYCLOPEDIA,
    JAPANESE_WIKI,
    JOURNALS,
    OLD_POSTS,
    TITLES,
    corpus,
    files,
    from_wiki,
    path,
)
from experiments.fujii2017.texts import bare
from experiments.gains import System, compare, system
from experiments.harness import main, publish, table

FEW = "data.limit=2000"
Row = tuple[str, System, System, str | None]  # the setting, ours, its baseline, and the paper's result


def own_text(train: str, raw: str) -> str:
    """A training file without its labels, and then raw text. A run leaves out the sentences that it has labels for."""
    return f"data.raw=[{bare(train)},{path(raw)}]"


def weibo_text() -> str:
    return own_text("weibo/train.txt", "weibo/test-raw.txt")


def zhang_rows() -> list[Row]:
    cotrain = system("method=cotrain", *corpus("pku"), files("raw", JOURNALS))
    return [
        ("PKU: static features, over the CRF", cotrain.at("round0"), system(*corpus("pku")), "94.6 to 95.7"),
        ("PKU: `cotrain`, over static features", cotrain, cotrain.at("round0"), "95.7 to 96.1"),
    ]


def zeng_rows() -> list[Row]:
    method = system("method=coregularize")
    settings = {
        "Weibo": method.plus(*corpus("weibo"), files("raw", "weibo/test-raw.txt", OLD_POSTS)),
        "UD Chinese": method.plus(*corpus("ud-chinese"), files("raw", ENCYCLOPEDIA)),
        "Weibo, 2,000 sentences": method.plus(*corpus("weibo"), FEW, weibo_text()),
    }
    return [(name, each, each.at("round0"), "+0.69 to +1.85") for name, each in settings.items()]


def yang_rows() -> list[Row]:
    method = system("method=easyadapt", f"data.partial={from_wiki(JAPANESE_WIKI, longest=0)}")
    settings = {
        "Japanese Wikipedia, 2,000 sentences": method.plus(*corpus("japanese"), FEW),
        "UD Japanese, 2,000 sentences": method.plus(*corpus("ud-japanese"), FEW),
        "Japanese Wikipedia, 300 sentences": method.plus(*corpus("japanese"), "data.limit=300"),
    }
    return [(name, each, each.at("baseline"), "+0.72") for name, each in settings.items()]


def entity_rows() -> list[Row]:
    settings = {name: system(*entities.job(name), entities.CHOSEN) for name in entities.CORPORA}
    method = system("method=easyadapt", entities.CHOSEN, f"data.partial={entities.as_links()}")
    settings["Weibo, 1,000 sentences"] = method.plus(*corpus("weibo"), "data.limit=1000")
    return [(name, each, each.at("baseline"), "+0.72") for name, each in settings.items()]


def novel_rows() -> list[Row]:
    ours = system("method=npycrf", *corpus("thai-best"), files("raw", "thai-best/novel-raw.txt.gz"))
    return [("BEST's novels: `npycrf`, over its CRF", ours, ours.at("crf"), "94.8 to 95.4")]


def fujii_rows() -> list[Row]:
    settings = {
        "Weibo, 2,000": ([*corpus("weibo"), FEW], weibo_text(), "+0.5"),
        "Japanese, 2,000": ([*corpus("japanese"), FEW], own_text("japanese/train.txt", "raw/japanese.txt.gz"), "+0.5"),
        "Thai, 500": (
            [*corpus("thai"), "data.limit=500"],
            own_text("ud-thai/train.conllu", "raw/thai-government.txt.gz"),
            "+0.6",
        ),
    }
    rows: list[Row] = []
    for name, (data, raw, paper) in settings.items():
        job = system("method=npycrf", *data, raw)
        ours = job.plus("method.raw_chars=1500000")
        rows.append((f"{name}: over its CRF", ours, ours.at("crf"), paper))
        rows.append((f"{name}: over itself with no raw text", ours, job.plus("method.raw_chars=0"), None))
    return rows


def xia_rows() -> list[Row]:
    data, source = [*corpus("weibo"), files("lexicon", "jieba")], files("source", "pd98")
    crf, ensemble = system(*data), system("method=ensemble", *data, source)
    return [
        ("`coupled`", ensemble.at("coupled"), crf, "94.88 to 95.30"),
        ("`guide`", ensemble.at("guided"), crf, "94.88 to 95.15"),
        ("`ensemble`", ensemble, crf, "94.88 to 95.47"),
    ]


def jiao_rows() -> list[Row]:
    rows: list[Row] = []
    for name, (limit, _) in jiao2006.SETTINGS.items():
        ours = system(*jiao2006.job(name))
        rows.append((f"{TITLES[name]}, {limit:,}: over its CRF", ours, ours.at("crf"), None))
        rows.append((f"{TITLES[name]}, {limit:,}: over `method.gamma=0`", ours, ours.plus("method.gamma=0"), None))
    return rows


def together_rows() -> list[Row]:
    few, raw = system(*corpus("weibo"), FEW, files("source", "pd98")), files("raw", OLD_POSTS)
    settings = {"coupled": few.plus("method=coupled", "method.ratio=2"), "easyadapt": few.plus("method=easyadapt")}
    return [
        (f"Weibo, 2,000: statistics added to `{name}`", each.plus("features.sources=[statistics]", raw), each, None)
        for name, each in settings.items()
    ]


def domain_rows() -> list[Row]:
    plain = system(corpus("pku")[0], "data.limit=5000", corpus("zhuxian")[-1])
    raw = f"data.raw=[{bare('zhuxian/train.txt')},{bare('zhuxian/dev.txt')}]"
    methods = ("cotrain", "coregularize", "npycrf")
    return [(f"Zhuxian: `{method}`", plain.plus(f"method={method}", raw), plain, None) for method in methods]


PARTS = {
    "zhang": zhang_rows,
    "zeng": zeng_rows,
    "yang": yang_rows,
    "entities": entity_rows,
    "novels": novel_rows,
    "fujii": fujii_rows,
    "xia": xia_rows,
    "jiao": jiao_rows,
    "together": together_rows,
    "domain": domain_rows,
}


def _publish(name: str) -> None:
    rows = PARTS[name]()
    cells = []
    shown = set()
    for title, ours, baseline, paper in rows:
        f1, gain = compare(ours, baseline)
        cells.append([title, None if ours in shown else f1, gain, paper])
        shown.add(ours)
    header = ["Setting", "Test F1", "Gain", "Paper"]
    width = len(header) if any(row[3] for row in rows) else len(header) - 1
    publish("results.md", name, table(header[:width], [row[:width] for row in cells]))


if __name__ == "__main__":
    main(__doc__, **{name: partial(_publish, name) for name in PARTS})

"""Xia et al. (2016), tables 5 to 8, with Weibo as the target. The results are in docs/methods/standards.md."""

from cws.cli import convert
from cws.runtime.segmenter import read_model
from experiments.corpora import RANDOM_DEV, TITLES, corpus, files, path, test_file
from experiments.harness import RUNS, curve, f1, folder, main, metrics, publish, score, table

PAGE = "methods/standards.md"
_STANDARDS = ("weibo", "pku", "zhuxian", "ud-chinese")


def _corpus(name: str, test: bool = True) -> list[str]:
    return [*corpus(name, test), RANDOM_DEV]


def table5() -> None:
    rows = []
    for trained in _STANDARDS:
        model, rules = read_model(folder(*_corpus(trained)))
        rows.append([TITLES[trained], *(score(model, rules, test_file(name))["tag_accuracy"] for name in _STANDARDS)])
    publish(PAGE, "table5", table(["Trained in the standard of", *(TITLES[name] for name in _STANDARDS)], rows))


def table6() -> None:
    """The coupled model treats both standards alike, so the source is trained as its target."""
    data, coupled = corpus("zhuxian"), ["method=coupled", files("source", "weibo/train.txt")]
    systems = [
        ("Word tagger", [], 94.98),
        ("POS tagger", ["task=pos"], 95.52),
        ("Coupled with Weibo", coupled, 95.22),
        ("Coupled with Weibo, and lexicon", [*coupled, files("lexicon", "jieba")], 95.67),
    ]
    rows = [[name, f1(*data, *job, split="dev"), f1(*data, *job), paper] for name, job, paper in systems]
    publish(PAGE, "table6", table(["Word F1", "Dev", "Test", "Paper's test"], rows))


def table7() -> None:
    jobs = {
        "Zhuxian, test": (_corpus("zhuxian"), "test"),
        "UD Chinese, test": (_corpus("ud-chinese"), "test"),
        "PD98, dev": (_corpus("pku", test=False), "dev"),
    }
    rows: list[list] = []
    for name, (data, split) in jobs.items():
        found, seconds = metrics(*data, "task=pos")[split], sum(curve(folder(*data, "task=pos"), "crf", "seconds"))
        keys = ("joint_precision", "joint_recall", "joint_f1", "f1")
        rows.append([name, *(100 * found[key] for key in keys), round(seconds)])
    rows.append(["Paper: CTB7, test", 90.91, 90.16, 90.54, 95.52, None])
    rows.append(["Paper: CTB7 and converted PD, test", 91.80, 91.19, 91.49, 95.98, None])
    publish("methods/pos.md", "table7", table(["Corpus", "Joint P", "R", "F1", "Word F1", "Seconds in epochs"], rows))


def table8() -> None:
    weibo, lexicon, pd98 = _corpus("weibo"), files("lexicon", "jieba"), files("source", "pd98")
    by_words = ["method=guide", f"method.model={folder(*_corpus('pku'))}"]
    full_tags = ["method=guide", f"method.model={folder(*_corpus('pku', test=False), 'task=pos')}"]
    by_pos = [*full_tags, "method.conjoin=g", _templates("g")]
    zhuxian, converted = path("zhuxian/train.txt"), _pd98_as_zhuxian()
    two_sources = ["method=coupled", f"data.source=[{zhuxian},{converted}]"]
    models = [
        ("1. Baseline", [], 93.65),
        ("1. Baseline, with the paper's templates", ["features=xia"], 93.65),
        ("2. Lexicon", [lexicon], 94.88),
        ("4. Guide: word tags of a word tagger", by_words, 93.90),
        ("6. Guide: word tags of a POS tagger", by_pos, 94.16),
        ("8. Guide: word and POS tags", full_tags, 94.16),
        ("9. The same, and lexicon", [*full_tags, lexicon], 95.15),
        ("10. Coupled with Zhuxian", ["method=coupled", f"data.source={zhuxian}"], None),
        ("10. Coupled with UD Chinese", ["method=coupled", files("source", "ud-chinese/train.conll")], None),
        ("10. Coupled with PD98", ["method=coupled", pd98], 94.51),
        ("11. Coupled with Zhuxian and converted PD98", two_sources, 94.64),
        ("12. Coupled with PD98, and lexicon", ["method=coupled", pd98, lexicon], 95.17),
        ("14. Coupled with Zhuxian and converted PD98, and lexicon", [*two_sources, lexicon], 95.30),
    ]
    members = [folder(*weibo, *job) for name, job, _ in models[::-1] if name.split(".")[0] in ("2", "9", "12", "14")]
    ensemble = ["method=ensemble", f"method.models=[{','.join(map(str, members))}]"]
    models.append(("Ensemble of 14, 12, 9 and 2: votes", [*ensemble, "method.merge=votes"], 95.47))
    models.append(("The same: mean marginals", ensemble, None))
    keys = ("tag_accuracy", "precision", "recall", "f1")
    rows = [[name, *(100 * metrics(*weibo, *job)["test"][key] for key in keys), paper] for name, job, paper in models]
    publish(PAGE, "table8", table(["Model, by the paper's number", "Tag accuracy", "P", "R", "F1", "Paper's F1"], rows))


def lexicon() -> None:
    words = files("lexicon", "jieba")
    rows = [[TITLES[name], f1(*corpus(name)), f1(*corpus(name), words)] for name in _STANDARDS[1:]]
    publish("methods/lexicon.md", "results", table(["Test F1", "No lexicon", "jieba's lexicon"], rows))


def _templates(column: str) -> str:
    shapes = ("g[0] @ -1..1", "g[0] g[1] @ -1..0", "g[-1] g[1]", "g[-1] g[0] g[1]")
    return f"method.templates={[shape.replace('g', column) for shape in shapes]}"


def _pd98_as_zhuxian() -> str:
    """As the paper converts People's Daily to the standard of its smaller source."""
    file = RUNS / "xia2016" / "pd98-as-zhuxian.txt"
    if not file.exists():
        model = folder(*_corpus("zhuxian"), "method=coupled", files("source", "pd98"))
        convert.main([str(model), path("pd98"), "-o", str(file)])
    return str(file)


if __name__ == "__main__":
    main(__doc__, table5, table6, table7, table8, lexicon)

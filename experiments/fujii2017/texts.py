"""The raw text of each experiment."""

from cws.atomic import writing
from cws.corpus.read import read_corpus
from experiments.corpora import JAPANESE_WIKI, from_wiki, path
from experiments.harness import RUNS


def bare(name: str) -> str:
    """A file with the text of a segmented corpus, unspaced. A run leaves out the sentences that it has labels for."""
    file = RUNS / "fujii2017" / f"{name.replace('/', '-')}.raw"
    if not file.exists():
        with writing(file) as output:
            output.writelines(text + "\n" for text in read_corpus(path(name)).texts())
    return str(file)


def raw(corpus: str) -> str:
    """The override that sets ``data.raw``. For Weibo, as in the paper, it is the corpus's own unlabelled sentences."""
    if corpus == "weibo":
        return f"data.raw=[{bare('weibo/train.txt')},{path('weibo/test-raw.txt')}]"
    return f"data.raw=[{from_wiki(JAPANESE_WIKI, 'raw') if corpus == 'japanese' else path('raw/thai.txt.gz')}]"

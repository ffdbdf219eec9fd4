"""What the methods cost beside the plain CRF.

python -m experiments.benchmarks.methods [epochs] [selection]
"""

import json
import re
import statistics
import sys
import tempfile
from pathlib import Path

from cws.corpus.read import read_corpus, read_raw
from experiments.benchmarks.counting import shifted_copies
from experiments.benchmarks.peers import measure
from experiments.corpora import corpus, files, path
from experiments.harness import curve, folder, main, table


def _train(output: str, *overrides: str) -> tuple[float, int]:
    settings = f"output={output}", "overwrite=true", "wandb.mode=disabled"
    return measure([sys.executable, "-m", "cws.train", *overrides, *settings])


def epochs() -> None:
    weibo, pd98 = (len(read_corpus(path(name)).chars) for name in ("weibo/train.txt", "pd98"))
    jobs = {
        "crf": ([], weibo),
        "coupled": (["method=coupled", files("source", "pd98")], weibo + pd98),
        "easyadapt": (["method=easyadapt", files("source", "pd98")], weibo + pd98),
    }
    found = {}
    with tempfile.TemporaryDirectory() as output:
        for name, (job, chars) in jobs.items():
            _, peak = _train(output, *corpus("weibo", test=False), *job, "trainer.max_epochs=3", "batch_chars=4096")
            found[name] = statistics.median(curve(Path(output), name, "seconds")) / chars, peak
    rows = [[f"`{name}`", 1e6 * cost, cost / found["crf"][0], peak] for name, (cost, peak) in found.items()]
    print(table(["Weibo, with PD98 as source", "µs a character", "Times `crf`", "Peak MB"], rows))


def selection() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        raw, marked = shifted_copies(Path(scratch, "raw.txt"), 7), Path(scratch, "partial.txt")
        with marked.open(
            "w", encoding="utf-8"
        ) as output:  # with a cut at every fourth character, which few models give
            for text in (text for chunk in read_raw(raw) for text in chunk.texts()):
                output.write("|".join(re.findall(r"\w{1,4}", text)) + "\n")
        data = [*corpus("ud-chinese", test=False), f"data.partial={marked}"]
        baseline = f"method.baseline_model={folder(*corpus('ud-chinese'))}"
        seconds, peak = _train(f"{scratch}/run", "method=partial", *data, baseline, "trainer.max_epochs=1")
        found = json.loads(Path(scratch, "run", "metrics.json").read_text())["selection"]
    done = f"reads {found['read']:,} sentences, selects {found['selected']:,} and trains an epoch"
    print(f"`method=partial` {done} in {seconds:.0f} s, and peaks at {peak:,} MB.")


if __name__ == "__main__":
    main(__doc__, epochs, selection)

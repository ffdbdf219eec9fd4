"""Pages a second of cws.wiki beside wikiextractor, as whole commands on one uncompressed export.

python -m experiments.benchmarks.wiki [DUMP] [--copies N]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cws.corpus.files.streams import open_bytes


def seconds(command: list[str]) -> tuple[float, float]:
    """Wall-clock time, and CPU time over all its processes."""
    used, began = sum(os.times()[2:4]), time.perf_counter()
    subprocess.run([sys.executable, "-m", *command], check=True, capture_output=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - used


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dump", nargs="?", default=f"{os.environ.get('CWS_DATA', 'data')}/wiki/jawiki-cut-off.xml.bz2")
    parser.add_argument("--copies", type=int, default=2, help="times to repeat the dump's pages")
    arguments = parser.parse_args()
    with open_bytes(arguments.dump) as file:
        source = file.read().decode()
    pages = re.findall(r"  <page>.*?</page>\n", source, re.DOTALL) * arguments.copies
    with tempfile.TemporaryDirectory() as folder:
        dump = Path(folder, "dump.xml")
        dump.write_text(f"{source.partition('  <page>')[0]}{''.join(pages)}</mediawiki>\n", "utf-8")
        print(f"{len(pages):,} pages, {dump.stat().st_size / 1e6:.0f} MB")
        for jobs in sorted({"1", str(os.cpu_count())}):
            # The peer's fastest settings: it expands no templates, and keeps no links.
            peer = ["wikiextractor.WikiExtractor", str(dump), "--no-templates", "-q", "-o", "-", "--processes", jobs]
            ours = ["cws.wiki", str(dump), "--jobs", jobs]
            rounds = [[seconds(command) for command in (ours, peer)] for _ in range(2)]
            best = [min(times) for times in zip(*rounds, strict=True)]
            for name, (wall, cpu) in zip(("cws.wiki", "wikiextractor"), best, strict=True):
                rates = f"{len(pages) / wall:5.0f} pages a second, {len(pages) / cpu:5.0f} a CPU second"
                print(f"{jobs} jobs  {name:14}{rates}, {best[1][0] / wall:.2f} times the peer")


if __name__ == "__main__":
    main()

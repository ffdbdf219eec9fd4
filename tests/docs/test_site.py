"""The site's settings, on a tiny manual: each kind of broken link is reported. ``make docs`` builds the real one."""

import subprocess
import sys
from pathlib import Path

SETTINGS = Path(__file__).parents[2] / "docs" / "tools" / "site"
GOOD_LINKS = ["page.md#a-section", "../code/chain.py", "../code", "#pages"]
BROKEN_LINKS = {
    "lost.md": "lost",
    "page.md#lost-section": "lost-section",
    "#lost-here": "lost-here",
    "../code/gone.py": "gone.py",
    "../code/chain.py#L1": "chain.py#L1",
}


def test_good_links_lead_to_pages_and_each_broken_one_fails_the_build(tmp_path):
    links = " ".join(f"[a]({target})" for target in [*GOOD_LINKS, *BROKEN_LINKS])
    files = {
        "docs/index.md": f"# Manual\n\n## Pages\n\n- [Listed](page.md)\n\n{links}\n",
        "docs/page.md": "# Page\n\n## A section\n\n$$\nx^2\n$$\n",
        "docs/unlisted.md": "# Unlisted\n",
        "code/chain.py": "less = '<b>'\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, "utf-8")
    site = tmp_path / "build"
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "--conf-dir", SETTINGS, tmp_path, site]
    done = subprocess.run(command, capture_output=True, text=True)

    assert done.returncode != 0
    problems = [*BROKEN_LINKS.values(), "unlisted"]
    assert [name for name in problems if name not in done.stderr] == []
    assert len(done.stderr.splitlines()) == len(problems), done.stderr
    assert 'href="../source/code/chain.py.html"' in (site / "docs" / "index.html").read_text("utf-8")
    assert "&lt;b&gt;" in (site / "source" / "code" / "chain.py.html").read_text("utf-8")
    page = (site / "docs" / "page.html").read_text("utf-8")
    assert 'src="../_static/tex-svg-full.js' in page and 'src="http' not in page
    assert (site / "_static" / "tex-svg-full.js").is_file()

"""``python -m docs.tools.reference``: rewrite the generated pages of docs/reference."""

from docs.tools.reference import pages

for path, text in pages().items():
    path.write_text(text, "utf-8", newline="\n")

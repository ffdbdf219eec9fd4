"""The layouts of corpora, partial labels and word lists."""

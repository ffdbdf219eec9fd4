# If no text is named, the embedded sample is used. A key that takes a list also takes one file, or a pattern such as
# `news/*.txt`, which stands for the matching files in sorted order. `**` also searches subfolders.

train: null  # The segmented file to train on.
dev: null  # The segmented file that decides early stopping. `null` holds out a seeded part of `data.train`.
test: null  # A segmented file to score at the end, or a list of files that are each scored.
partial: []  # Files of partly labelled text.
raw: []  # Files of unsegmented text.
source: []  # Segmented files in another standard, or from another domain.
standards: {}  # Further corpora by name, each in its own standard, as in `+data.standards.ud=ud.txt`.
lexicon: []  # Word lists, which become features and are stored in the model.
idioms: []  # Lists of idioms. A character's position in a listed idiom becomes a feature.
format: auto  # The format of train, dev and test. docs/reference/files.md lists the formats.
source_format: auto  # The format of `data.source` and `data.standards`.
raw_format: auto  # The format of `data.raw`.
lexicon_format: auto  # The format of `data.lexicon` and `data.idioms`.
column: null  # The text's column in a table or in JSON lines: a name, or a number from 1. `null` detects it.
encoding: null  # The encoding of every file. `null` detects it for each.
dev_fraction: 0.05  # The share of train that is held out if there is no dev file, up to 1,000 sentences.
dev_split: contiguous  # `contiguous` holds out up to four stretches of the file, and `random` holds out single lines.
limit: null  # Train on a seeded sample of this many sentences. `null` uses them all.
folds: null  # For cross-validation, the number of contiguous folds to cut train into.
fold: null  # The fold to test on, counted from 0.
num_workers: 0  # The number of processes that make batches.
pin_memory: false  # Whether to put batches in pinned memory, for a faster copy to a GPU.

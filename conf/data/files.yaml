# With no file named, the embedded sample serves.
train: null
dev: null  # null: a seeded part of train
test: null  # a file, or a list of files that are each scored
partial: []
raw: []
source: []
standards: {}  # further corpora by name, each in its own standard: +data.standards.ud=ud.txt
lexicon: []
idioms: []  # word lists; a character's position in a listed idiom becomes a feature
format: auto  # of train, dev and test; docs/files.md lists the formats
source_format: auto  # of standards too
raw_format: auto
lexicon_format: auto  # of idioms too
column: null  # of a table or of JSON lines: a name, or a number from 1; null: detected
encoding: null  # null: detected
dev_fraction: 0.05  # at most 1,000 sentences
dev_split: contiguous  # contiguous stretches of train serve as dev, or random lines
limit: null  # use a seeded sample of this many sentences of train
folds: null  # for cross-validation: cut train into this many contiguous folds
fold: null  # the fold to test on, from 0
num_workers: 0  # processes that make batches
pin_memory: false  # for a faster copy to a GPU

# @package _global_
# A BiLSTM that reads each character, its type and the two bigrams around it.

encoder:
  name: bilstm
  # Whether to add the scores of `features.templates` to the network's. `null` adds them if there is a lexicon or
  # another feature source. `false` adds only those sources' own templates, or none if the network reads their columns.
  sparse: null
  lr: 0.005  # The peak rate of the network's AdamW, which warms up and then falls to zero at `trainer.max_epochs`.
  window: 512  # The characters that the network reads at once. A longer sentence is read in overlapping windows.
  by_domain: true  # Under EasyAdapt, whether each domain has an output layer besides the shared one.
  embedding: 64  # The size of each embedding.
  hidden: 128  # The size of the LSTM's state in each direction.
  layers: 1  # The number of LSTM layers.
  dropout: 0.4  # The rate of dropout.
  min_count: 2  # How often a character or a bigram must occur to get an embedding that is trained.
  vectors: []  # Files of pretrained character and bigram vectors, in word2vec's text or binary format.
  # The most vectors to keep from each file for tokens that the training text lacks. `null` keeps them all.
  extra_vectors: 200000
batch_chars: 1024
trainer:
  threads: null

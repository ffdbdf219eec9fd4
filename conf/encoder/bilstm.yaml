# @package _global_
encoder:
  name: bilstm
  sparse: null  # whether to add the character templates' scores; null adds them if there is a lexicon or another source
  lr: 0.005
  window: 512  # characters read at once
  by_domain: true  # under EasyAdapt, a shared output layer and one for each domain
  embedding: 64
  hidden: 128
  layers: 1
  dropout: 0.4
  min_count: 2  # for a character or bigram to get its own embedding
  vectors: []  # files of pretrained character and bigram vectors, in word2vec's text or binary format
  extra_vectors: 200000  # the most to keep from each file besides those of the training text; null keeps all
batch_chars: 1024
trainer:
  threads: null

# @package _global_
encoder:
  name: transformer
  sparse: null  # whether to add the character templates' scores; null adds them if there is a lexicon or another source
  lr: 0.0001
  window: 256  # characters read at once
  by_domain: true  # under EasyAdapt, a shared output layer and one for each domain
  model: google-bert/bert-base-multilingual-cased  # a Hugging Face name, which is downloaded, or a folder
  layers: null  # keep only the first few, for speed
  freeze_embeddings: true
batch_chars: 512
margin: 0.0
trainer:
  max_epochs: 3
  threads: null

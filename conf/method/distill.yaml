defaults:
  - best

name: distill
teacher: null  # a saved model; null fine-tunes the transformer below
transformer:
  model: null  # a Hugging Face name or a folder; null is Chinese BERT for Chinese, and otherwise multilingual BERT
  layers: 4  # keep only the first few; null is all
  epochs: 2
  lr: 0.0001
int8: true  # on a CPU, a transformer labels with 8-bit weights
budget: 1000000  # the most characters of data.raw that the teacher reads
blend: 0.25  # the share of best's own opinion in the labels
targets: marginals  # the teacher's probabilities; hard is its best words; sure leaves open the gaps that it doubts
confidence: 0.9  # below which sure leaves a gap open
taught_weight: 1.0  # a factor on the loss of the teacher's sentences
taught_words: true  # the teacher's words join the student's own_words

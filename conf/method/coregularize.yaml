defaults:
  - perceptron

name: coregularize
rounds: 1  # at most; they stop when the agreements fall
epochs: 4  # of each model in a round
weight: 0.2  # of a raw sentence, beside a labelled one
raw_chars: 5000000  # the most raw text to use, in the order of data.raw
confidence: 0.8  # label the gaps that the joint model is this sure of; null labels the agreed words, as in the paper
restart: true  # train both models anew in each round; false continues them

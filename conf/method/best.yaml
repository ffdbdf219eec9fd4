defaults:
  - statistics

name: best
rate: 0.4  # a factor on optim.lr, since a character has several times as many features as in the plain CRF
own_words: true  # the training set's words as a lexicon
classes: ${features.character_classes.counts}
couple: true  # learn data.source's labels too, in a coupled CRF, besides using its words
ratio: 2  # source sentences that an epoch of that CRF draws for each of data.train; null is all
top_k: 100000  # the most sentences of data.partial to add
weight: 0.5  # a factor on their loss
retrain: true  # with no data.dev, train again on all of data.train once the number of epochs is known
prune: 0.05  # drop a feature whose weights differ by less than this
cascade: true  # skip the costliest templates at gaps that the others settle
templates: null  # a list replaces lexicon_templates and those of the words and classes
lexicon_templates:  # besides features.lexicon_templates
  - lp[0] c[1]
  - lp[0] c[-1]
  - lp[0] c[0] c[1]
  - lp[0] c[-1] c[0]
  - lp[0] la[0] @ -1..1
  - lp[0] lz[0] @ -1..1
  - lp[0] lt[0] @ -1..1
  - lp[0] lt[0] lf[0]
  - lp[0] lt[0] lp[1] lt[1] @ -1..0

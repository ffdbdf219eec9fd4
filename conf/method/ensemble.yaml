defaults:  # the settings of the members that are trained here
  - coupled@coupled
  - guide@guide
  - _self_

name: ensemble
models: []  # saved models of any method; with none, the paper's four are trained from data.train and data.source
merge: marginals  # the mean of the models' tag probabilities; or votes, as in the paper
weights: null  # one a model; null is equal weights

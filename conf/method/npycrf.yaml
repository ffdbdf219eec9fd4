name: npycrf
rounds: 4  # at most; each samples the raw text and trains one epoch, and trainer.patience stops them early
sweeps: 1  # of Gibbs sampling in a round
sigma: 1.0  # of the prior on lambda_0
order: 4  # the longest context of the character model
longest: null  # the most characters that the length predictor gives a word; null is 24
templates: ${features.blocks.templates}
restart: true  # after the first sampling, the sparse features' weights start again from zero; never with init
raw_chars: 5000000  # the most raw text to use, in the order of data.raw; null is all

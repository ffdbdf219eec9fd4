name: npylm
sweeps: 4  # of Gibbs sampling with word bigrams
unigram_sweeps: 10  # before those, with word unigrams, which mix faster; none with data.train
entropy_start: true  # start from cuts by branching entropy, not from an empty model; never with data.train
longest: null  # characters in a word; null: 4 for Han, 8 for kana, 12 for Thai, or predicted from data.train
kana_endings: true  # a word ends where hiragana does, and then has up to 3 characters; never with data.train
order: 4  # the longest context of the character model

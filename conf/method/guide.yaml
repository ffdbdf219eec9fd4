name: guide
model: null  # a saved model to take the tags from; null trains one on data.source
source_task: auto  # of the model trained here: words or pos; auto is pos if every source file has parts of speech
sentences: null  # of each source file that an epoch of that model draws; null is all
conjoin: gl  # the column that each of features.templates is also joined with: g, gl or null
templates:  # g is the guide's BIES tag, and gl that tag with its part of speech
  - gl[0] @ -1..1
  - gl[0] gl[1] @ -1..0
  - gl[-1] gl[1]
  - gl[-1] gl[0] gl[1]

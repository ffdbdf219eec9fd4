# UD Japanese GSD: found in CWS_DATA, or else downloaded.
defaults:
  - files

train: ${corpus:ud-japanese,train}
dev: ${corpus:ud-japanese,dev}
test: ${corpus:ud-japanese,test}

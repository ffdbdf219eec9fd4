# UD Thai TUD: found in CWS_DATA, or else downloaded.
defaults:
  - files

train: ${corpus:ud-thai,train}
dev: ${corpus:ud-thai,dev}
test: ${corpus:ud-thai,test}

# UD Chinese GSDSimp: found in CWS_DATA, or else downloaded.
defaults:
  - files

train: ${corpus:ud-chinese,train}
dev: ${corpus:ud-chinese,dev}
test: ${corpus:ud-chinese,test}

# UD Chinese GSDSimp in a release under CC BY-SA, which a copy in ud-chinese need not be: found in CWS_DATA, or else downloaded.
defaults:
  - files

train: ${corpus:ud-chinese-open,train}
dev: ${corpus:ud-chinese-open,dev}
test: ${corpus:ud-chinese-open,test}

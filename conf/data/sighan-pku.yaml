# Peking University's corpus of SIGHAN 2005: found in CWS_DATA, or else downloaded.
defaults:
  - files

train: ${corpus:sighan-pku,train}
test: ${corpus:sighan-pku,test}

# Microsoft Research's corpus of SIGHAN 2005: found in CWS_DATA, or else downloaded.
defaults:
  - files

train: ${corpus:sighan-msr,train}
test: ${corpus:sighan-msr,test}

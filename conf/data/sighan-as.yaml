# Academia Sinica's corpus of SIGHAN 2005: found in CWS_DATA, or else downloaded.
defaults:
  - files

train: ${corpus:sighan-as,train}
test: ${corpus:sighan-as,test}

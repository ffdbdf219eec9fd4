# The City University of Hong Kong's corpus of SIGHAN 2005: found in CWS_DATA, or else downloaded.
defaults:
  - files

train: ${corpus:sighan-cityu,train}
test: ${corpus:sighan-cityu,test}

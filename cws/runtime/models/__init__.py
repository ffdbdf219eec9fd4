"""The kinds of model that a run can save. Each one fills in the open gaps of a corpus."""

# A chain CRF that learns from full and partial labels.

_target_: cws.models.Tagger  # The class, which may be your subclass. Add its arguments with `+model.KEY=VALUE`.

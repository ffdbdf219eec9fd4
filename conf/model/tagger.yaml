_target_: cws.models.Tagger  # or a subclass of your own; add its arguments with +model.KEY=VALUE

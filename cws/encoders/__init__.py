"""What gives each character its scores: feature templates, a BiLSTM, a transformer, or a module of the user."""

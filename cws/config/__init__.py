"""From the command's arguments to a checked config, which ``cws.job`` then runs.

Hydra does all the composing. ``groups.py`` gives it the methods and models, and ``overrides.py`` quotes what the user
typed. ``resolve.py`` turns the composed config into checked plain values, and ``requirements.py`` holds them to what
the method needs. Only that last step imports torch, so most mistakes are reported at once.
"""

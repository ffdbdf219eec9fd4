"""Knowledge distillation: a slow teacher, such as BERT, labels raw text for a fast sparse CRF.

``distill.py`` is the method. ``fine_tuning.py`` trains the teacher, ``teacher.py`` has it label text,
``posteriors.py`` holds what it says, and ``student.py`` has the loss that learns from that.
"""

# Character n-grams, character types and repeated characters.
defaults:
  - base

templates:
  - c[0] @ -1..1
  - c[0] c[1] @ -2..1
  - c[-1] c[1]
  - t[0] @ -1..1
  - t[0] t[1] @ -1..0
  - t[-1] t[0] t[1]
  - same1[0] @ -1..0
  - same2[0] @ -2..0
phonetic_templates:
  - c[0] @ -2..2
  - c[0] c[1] c[2] @ -2..0
  - c[0] c[1] c[2] c[3] @ -3..0

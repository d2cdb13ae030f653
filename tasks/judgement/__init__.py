"""The judgement stage: an actuary's selections and picks, placed on each segment's grid."""

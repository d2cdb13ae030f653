"""An actuary's selections, from years and months to places on a part's grid."""

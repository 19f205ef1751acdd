"""Which points have moved between two epochs."""

"""The constants that several stages share. Those of one stage stand in its own module."""

# No fit chases what lies below this share of tol, and an interpolant never settles under more noise.
RESOLUTION = 0.1
# A model is held to this share of tol at every sample.
MARGIN = 0.5
# The last change is at most this share of tol, since the true error is often twice that change.
LAST_CHANGE = 0.3
# The trace of a narrow resonance is no larger at a looser tol than this, so tests are held to this one.
LOOSEST_TOL = 1e-3
# A run of tests, or a running window, that is to mean something has this many.
WINDOW = 8
# Errors at a window of tests are clearly lower than others if they are so by this factor.
PROGRESS = 2.0
# Errors and differences above this share of H come from an unresolved response sooner than from noise.
QUIET = 0.05
# Real noise has heavy tails, so an outlier is this many times as far off as the others.
OUTVOTED = 5.0
# Fewer pairs than this say too little of the noise to overrule a stated level, or to end on.
LEAST_PAIRS = 3
# A fit's residual agrees with the measured noise if their variances are within this factor.
AGREED = 2.25
# Costly work is redone when the samples have grown by this factor, so it costs about twice the last time.
GROWTH = 1.3
# More samples than this are searched through a subset.
SUBSET = 500

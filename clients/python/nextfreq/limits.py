"""The stated limits. Input past one is refused before memory is spent on it."""

# A step at this many samples already takes longer than many solves.
MAX_SOLVES = 2_000
# Room for the largest sweeps that network analysers save.
MAX_STORED_SAMPLES = 100_001
MAX_LISTED_FREQUENCIES = 100_001
# A 1000-port, or a field of a million unknowns: 16 MB a sample.
MAX_ENTRIES = 1_000_000
# 400 MB of samples: a fit holds a few copies, and the model must fit in one database value.
MAX_SESSION_ENTRIES = 25_000_000
# Frequencies x entries in one answer. JSON costs about ten times the memory of .npy.
MAX_JSON_ENTRIES = 2_000_000
MAX_BINARY_ENTRIES = 16_000_000
MAX_POINTS = 100_001
MAX_BODY_BYTES = 64 * 2**20
MAX_JSON_BYTES = 16 * 2**20
# The deepest valid body has five levels.
MAX_JSON_DEPTH = 16
# Solves grow about twofold with each design variable.
MAX_VARIABLES = 4
MAX_REQUESTS_PER_CALL = 256
MAX_PAGE = 1_000
# Sessions queued for a fit on one server. Others are told to ask again; their samples are still taken.
MAX_WAITING_FITS = 512
# float64 resolves no sharper peak.
MAX_Q = 1e12
# This many frequencies set aside in a row point at the solver, not at the frequencies.
FAILURE_STREAK = 3
# Beyond these a square overflows or vanishes in float64.
MAX_MAGNITUDE = 1e100
MAX_FREQUENCY = 1e30
MIN_FREQUENCY = 1e-30

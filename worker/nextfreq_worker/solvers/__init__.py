"""One adapter a file, for each kind of solver."""

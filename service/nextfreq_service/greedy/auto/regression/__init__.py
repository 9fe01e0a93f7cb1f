"""The fitter for noisy samples: weighted least squares with poles that all entries share.

`data` prepares the readings, `projection` fits given poles, `order` searches for the poles, and `regression`
screens the result for suspects and measures its uncertainty.
"""

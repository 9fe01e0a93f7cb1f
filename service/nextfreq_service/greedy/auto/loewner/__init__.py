"""The fitter for exact samples: block Loewner interpolation.

`training` orders the samples, `pencil` and `realisation` turn them into poles, `outputs` into residues, and
`interpolant` measures the result's uncertainty.
"""

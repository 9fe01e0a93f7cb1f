"""The numerics that the sweep and the exports share: error measures, grids, least squares, vector fitting."""

"""The methods of Pradovera (2023), arXiv:2303.01015: `loewner`, `aaa` and `mri`.

weights       the three ways to find the barycentric weights q (section 2)
barycentric   which samples the model is built on, and the model itself
indicator     1/|Q|, its local maxima, and the estimator eta (sections 3 and 5)
rules         when to stop (section 4)
judge         how fresh samples test a model, also from many workers
sweep         one pass of the greedy loop (algorithms 1 and 2)
"""

from nextfreq_service.greedy.paper.sweep import step

__all__ = ["step"]

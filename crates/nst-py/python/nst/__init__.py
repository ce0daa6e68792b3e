"""Finds periodic signals in light curves, and says honestly how significant they are.

Each curve is searched with a periodic template and with a null-signal template, whose cycles have
unequal lengths. What the second finds is false, so the data calibrate their own search.

- `search` takes a survey and gives q-values; `nst.dask.search` does the same on a cluster.
- `analyze` scores one curve.
- `periodogram` and `log_likelihood` are the parts that those are made of.
"""

from ._curve import Analysis, analyze, log_likelihood, periodogram
from ._nst import __version__
from ._survey import Results, search

__all__ = ["Analysis", "Results", "__version__", "analyze", "log_likelihood", "periodogram", "search"]

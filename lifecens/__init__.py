"""Estimates and exact small-sample intervals for censored life tests."""

import lazy_loader as _lazy_loader

from lifecens._data.storable import _restore  # noqa: F401 (the loader that pickles name)
from lifecens._storage import release_0_1 as _release_0_1

__version__ = "0.1.0"

# The public names are listed in __init__.pyi. Each is imported on first use, so that
# `lifecens --help` does not wait for scikit-learn.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

_release_0_1.register()

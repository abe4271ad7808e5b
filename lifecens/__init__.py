"""Estimates and exact small-sample intervals for censored life tests."""

from importlib import import_module as _import_module

import lazy_loader as _lazy_loader

from lifecens._core.storable import _restore  # noqa: F401 (the loader that pickles name)

__version__ = "0.3.0"

# The public names are listed in __init__.pyi. Each is imported on first use, so that
# `lifecens --help` does not wait for scikit-learn.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)

# Imported by name, like the public names, since the package itself belongs to no layer.
_import_module("lifecens._io.storage.earlier").register()

"""Trunnion: theodolite calibration, redundant-head monitoring and network adjustment.

The names in `__all__` are the public API, and everything else is private. `__init__.pyi` lists them; each is
imported when first used, so that the command starts quickly.
"""

import lazy_loader

__version__ = "0.1.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

"""Simultaneous credible regions for changepoint locations. Start with `fit`.

The exports are stated in __init__.pyi. They load on first use, which keeps `import simcred_nb` instant.
"""

import lazy_loader as _lazy_loader

__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if not name.startswith("_")]

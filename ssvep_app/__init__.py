"""Personal SSVEP interfaces, from the recording to the decoder.

The names in `__init__.pyi` are the public API, and each loads on first use. The modules under
this package are internal.
"""

import lazy_loader

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

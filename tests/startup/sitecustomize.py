"""Every Python that the tests start runs this first. It tunes garbage collection as our command does.

The servers and workers of Prefect, Dask and moto would spend much of their start and exit searching their
modules for garbage.
"""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)

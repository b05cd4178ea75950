"""Capacity planning for HTTP caches: from access logs and a latency goal to nodes, RAM and settings.

    fleet = cacheplan.load("access.log.gz", set={"cluster.ram": "512MB"})
    fleet.eval().to_dict()["hit_ratio"]
    plan = fleet.plan(minimize="nodes", p99_latency="250ms")
    plan.export("varnish", "deploy")

Keys and their values are those of a scenario file, so a size or a time needs its unit. Results are in
seconds, bytes and requests per second. Calls release the GIL, and Ctrl-C ends them.
"""

import os as _os

# With no desktop session, Mesa's layer for choosing a GPU prints an error of its own. Sweeps choose for themselves.
if not {"XDG_RUNTIME_DIR", "MESA_VK_DEVICE_SELECT"} & _os.environ.keys():
    _os.environ.setdefault("NODEVICE_SELECT", "1")

from ._calls import Device, curve, devices, fit, init, inspect, load, sample, why
from ._fleet import Fit, Fleet, Plan
from ._native import VERSION as __version__
from ._native import DeviceError, InputError
from ._results import Check, Report, Result, ResultWarning, Sample, Sweep

__all__ = [
    "Check",
    "Device",
    "DeviceError",
    "Fit",
    "Fleet",
    "InputError",
    "Plan",
    "Report",
    "Result",
    "ResultWarning",
    "Sample",
    "Sweep",
    "__version__",
    "curve",
    "devices",
    "fit",
    "init",
    "inspect",
    "load",
    "sample",
    "why",
]

"""The device that a solver is asked to use, in the terms of each library that has more than the CPU."""

import re
from typing import Any

from solvers.adapter import Unavailable


def as_device(name: object) -> str:
    """A name that `Settings.device` takes. A torch.device is taken for its name."""
    if not re.fullmatch(r"cpu|cuda(:\d+)?", str(name)):
        raise ValueError(f'device must be "cpu", "cuda", or a GPU\'s number as in "cuda:1", not {name!r}')
    return str(name)


def torch_device(name: str) -> Any:
    try:
        import torch
    except ImportError:
        raise Unavailable(f"the device {name} needs torch: pip install torch (the 'torch' extra)") from None
    if name.startswith("cuda") and _number(name) >= (count := torch.cuda.device_count()):
        raise Unavailable(f"there is no device {name}: torch {torch.__version__} finds {_gpus(count)}")
    return torch.device(name)


def jax_device(name: str) -> Any:
    import jax

    try:
        devices = jax.devices(name.partition(":")[0])
    except RuntimeError:  # it has no such backend
        devices = []
    if _number(name) >= len(devices):
        raise Unavailable(f"there is no device {name}: JAX {jax.__version__} finds {_gpus(len(devices))}")
    return devices[_number(name)]


def _number(name: str) -> int:
    return int(name.partition(":")[2] or 0)


def _gpus(count: int) -> str:
    return f"{count or 'no'} GPU{'s' * (count > 1)}"

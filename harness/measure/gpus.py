"""Whether a solver can have the GPU that was asked for, which ones it used, and how much of their memory."""

import ctypes
from collections.abc import Callable, Iterator
from typing import NamedTuple

from harness.measure import frameworks
from solvers.adapter import Unavailable
from solvers.devices import jax_device, torch_device

DRIVER = "libcuda.so.1"
FINDERS: dict[str, Callable[[str], object]] = {"torch": torch_device, "jax": jax_device}


class Usage(NamedTuple):
    device: str = "cpu"
    peak_bytes: int | None = None


def check_device(device: str) -> None:
    """Raises Unavailable. A framework that the solver has loaded knows best, since it may be a build for the CPU."""
    if device == "cpu":
        return
    finders = [find for name, find in FINDERS.items() if name in frameworks.loaded()]
    reasons = []
    for find in finders or [_ask_driver]:
        try:
            find(device)
            return
        except Unavailable as reason:
            reasons.append(str(reason))
    raise Unavailable("; ".join(reasons))


def _ask_driver(device: str) -> None:
    try:
        driver = ctypes.CDLL(DRIVER)
    except OSError:
        raise Unavailable(f"there is no device {device}: NVIDIA's driver ({DRIVER}) is not installed") from None
    count = ctypes.c_int(0)
    if driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count)) or count.value <= int(device[5:] or 0):
        raise Unavailable(f"there is no device {device}: NVIDIA's driver finds {count.value} GPUs")


def reset_peak() -> None:
    """JAX cannot, so its peak is the highest since the process began."""
    if torch := frameworks.torch_on_gpu():
        for number in range(torch.cuda.device_count()):
            if torch.cuda.max_memory_allocated(number):
                torch.cuda.reset_peak_memory_stats(number)


def usage() -> Usage:
    """Over all GPUs on which torch or JAX has held an array, whoever chose them."""
    if not (peaks := list(_peaks())):
        return Usage()
    return Usage(device_name(*sorted({model for model, _ in peaks})), sum(peak for _, peak in peaks))


def device_name(*models: str) -> str:
    """Without a GPU's number, which does not bear on times."""
    return f"cuda ({', '.join(models)})" if models else "cuda"


def _peaks() -> Iterator[tuple[str, int]]:
    if torch := frameworks.torch_on_gpu():
        for number in range(torch.cuda.device_count()):
            if peak := torch.cuda.max_memory_allocated(number):
                yield torch.cuda.get_device_name(number), peak
    if jax := frameworks.running_jax():
        for device in jax.local_devices():
            if device.platform == "gpu" and (peak := (device.memory_stats() or {}).get("peak_bytes_in_use")):
                yield device.device_kind, peak

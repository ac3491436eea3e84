"""NumPy, torch and JAX: results go back in the library, the type and the place that the arguments came from."""

import sys
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

Forward = Callable[..., Sequence[np.ndarray]]  # of arrays whose leading axes broadcast
Layout = Callable[[], Sequence[tuple[tuple[int, ...], type]]]  # the shape of each result, and float or int


class NumPy:
    """`arrays` are the arguments that belong to this library. Its functions are in `xp`."""

    xp: Any = np
    gpu: str | None = None  # that the passes over all pairs should run on

    def __init__(self, arrays: Sequence[Any]) -> None:
        kinds = [own.dtype for own in arrays if isinstance(own, np.ndarray) and own.dtype.kind == "f"]
        self.dtype: Any = reduce(np.promote_types, kinds) if kinds else np.float64

    def needs_gradient(self, values: Any) -> bool:
        return False

    def constant(self, values: Any) -> Any:
        """The same numbers, through which no gradient flows."""
        return values

    def converted(self, values: Any) -> Any:
        """As this library's array, with fractions in the type of the results."""
        return values.astype(self.dtype if values.dtype.kind == "f" else np.int64, copy=False)[()]

    def run(self, forward: Forward, arguments: Sequence[Any], layout: Layout) -> Sequence[Any]:
        return [self.converted(result) for result in forward(*arguments)]


class Torch(NumPy):
    def __init__(self, arrays: Sequence[Any]) -> None:
        self.xp = torch = sys.modules["torch"]
        kinds = [own.dtype for own in arrays if own.is_floating_point()]
        self.dtype = reduce(torch.promote_types, kinds) if kinds else torch.float64
        self.device = max((own.device for own in arrays), key=lambda device: device.type != "cpu")
        self.gpu = str(self.device) if self.device.type == "cuda" else None

    def needs_gradient(self, values: Any) -> bool:
        return getattr(values, "requires_grad", False) and self.xp.is_grad_enabled()

    def constant(self, values: Any) -> Any:
        return values.detach()

    def converted(self, values: Any) -> Any:
        tensor = (
            values if isinstance(values, self.xp.Tensor) else self.xp.from_numpy(np.require(values, None, ["C", "W"]))
        )
        return tensor.to(self.device, self.dtype if tensor.is_floating_point() else self.xp.int64)


class Jax(NumPy):
    def __init__(self, arrays: Sequence[Any]) -> None:
        self.jax = jax = sys.modules["jax"]
        self.xp = jax.numpy
        self.dtype = self.xp.result_type(float, *arrays)
        placed = [own for own in arrays if not self.needs_gradient(own) and len(own.devices()) == 1]
        self.device = placed[0].device if len(placed) == len(arrays) else None

    def needs_gradient(self, values: Any) -> bool:
        """Under `jit`, there is no telling."""
        return isinstance(values, self.jax.core.Tracer)

    def constant(self, values: Any) -> Any:
        return self.jax.lax.stop_gradient(values)

    def converted(self, values: Any) -> Any:
        values = values if isinstance(values, self.jax.Array) else np.asarray(values)
        kind = self.dtype if self.xp.issubdtype(values.dtype, self.xp.floating) else int
        return self.xp.asarray(values, kind, device=self.device)

    def run(self, forward: Forward, arguments: Sequence[Any], layout: Layout) -> Sequence[Any]:
        """While JAX traces, the call is left for later. `vmap` then adds a leading axis to each traced argument."""
        arguments = [self.constant(own) if self.needs_gradient(own) else own for own in arguments]
        traced = {place: own for place, own in enumerate(arguments) if self.needs_gradient(own)}
        if not traced:
            return super().run(forward, arguments, layout)
        shapes = [
            self.jax.ShapeDtypeStruct(shape, self.dtype if kind is float else np.int32) for shape, kind in layout()
        ]

        def later(known: dict[int, Any]) -> list[np.ndarray]:
            results = forward(*(np.asarray(known[k]) if k in known else own for k, own in enumerate(arguments)))
            return [own.astype(shape.dtype) for own, shape in zip(results, shapes, strict=True)]

        return self.jax.pure_callback(later, shapes, traced, vmap_method="expand_dims")


def library_of(arguments: Sequence[Any]) -> NumPy:
    """Neither torch nor JAX is imported here: if a tensor has come, the caller has done so."""
    for module, name, library in (("torch", "Tensor", Torch), ("jax", "Array", Jax)):
        kind = getattr(sys.modules.get(module), name, None)
        if kind and (own := [each for each in arguments if type(each) is not np.ndarray and isinstance(each, kind)]):
            return library(own)
    return NumPy(arguments)

"""Lets `cirq.read_json` find our gates, whether Cirq is imported before us or after."""

import importlib.abc
import importlib.machinery
import importlib.util
import sys
from collections.abc import Sequence
from types import ModuleType


def _resolve(cirq_type: str) -> type | None:
    if not cirq_type.startswith("cirq_zxmix."):
        return None
    from cirq_zxmix.lowering.protection import BarrierGate
    from cirq_zxmix.mixing.gate import MixedZGate

    return {"cirq_zxmix.MixedZGate": MixedZGate, "cirq_zxmix.BarrierGate": BarrierGate}.get(
        cirq_type
    )


class _RegisterOnImport(importlib.abc.MetaPathFinder):
    """Waits for `import cirq`, and adds the resolver as soon as that has run."""

    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        if fullname != "cirq" or self._searching:
            return None
        self._searching = True
        try:
            spec = importlib.util.find_spec(fullname)
        finally:
            self._searching = False
        if spec is not None and spec.loader is not None:
            execute = spec.loader.exec_module

            def execute_and_register(module: ModuleType) -> None:
                execute(module)
                module.DEFAULT_RESOLVERS.append(_resolve)

            spec.loader.exec_module = execute_and_register  # type: ignore[method-assign]
        return spec

    _searching = False


def register_with_cirq() -> None:
    """Adds our resolver to `cirq.DEFAULT_RESOLVERS`, without paying for Cirq's import."""
    if "cirq" in sys.modules:
        sys.modules["cirq"].DEFAULT_RESOLVERS.append(_resolve)
    else:
        sys.meta_path.insert(0, _RegisterOnImport())

import pytest

from cirq_zxmix import Limits, read_circuit


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as `circuit.qasm`, and reads it under the given limits."""

    def save_and_read(content, barriers=False, **limits):
        path = tmp_path / "circuit.qasm"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_circuit(path, barriers, limits=Limits(**limits))

    return save_and_read

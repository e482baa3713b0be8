"""A saving that no local rule sees: without the rotation, these four CNOTs equal a single one."""

import cirq
import pytest

import cirq_zxmix as zxmix
from cirq_zxmix.common import cache
from cirq_zxmix.synthesis import zx
from tests import truth

A, B, C = cirq.LineQubit.range(3)
CIRCUIT = cirq.Circuit(
    cirq.CNOT(A, B), cirq.CNOT(A, C), cirq.Z(C) ** 0.002, cirq.CNOT(B, C), cirq.CNOT(A, B)
)


@pytest.fixture(autouse=True)
def forget_earlier_answers():
    cache.forget()
    yield
    cache.forget()


def test_pyzx_finds_the_site():
    mixed = zxmix.optimize(CIRCUIT, p=1)
    assert len(truth.sites(mixed)) == 1
    for simplifier in ("auto", "zx"):
        [drawn] = zxmix.draw(mixed, 1, simplifier=simplifier)
        assert truth.two_qubit_gates(drawn) == 1
        assert truth.choi_distance(drawn, CIRCUIT) <= 0.01


def test_without_pyzx_it_is_missed(monkeypatch):
    monkeypatch.setattr(zx, "simplified", lambda gates: gates)
    assert not truth.sites(zxmix.optimize(CIRCUIT, p=1))


def test_the_search_finds_the_same_saving_in_each_draw():
    mixed = zxmix.optimize(CIRCUIT, p=0.9)
    searched, by_pyzx = (
        list(map(truth.two_qubit_gates, zxmix.draw(mixed, 30, seed=0, simplifier=simplifier)))
        for simplifier in ("auto", "zx")
    )
    assert min(searched) == 1 < max(searched)
    assert all(ours <= theirs for ours, theirs in zip(searched, by_pyzx, strict=True))

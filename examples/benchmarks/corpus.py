"""The circuits on which the compiler's heuristics are judged and its search styles are picked.

None of these families is among those whose figures the manual reports, so tuning on them does not
flatter those figures. About half have many small angles. All are unitary, on `cirq.LineQubit`s.
"""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping

import cirq
import networkx as nx
import numpy as np
import scipy.linalg

Term = tuple[Mapping[int, str], float]


def _rotations(terms: Iterable[Term]) -> list[cirq.Operation]:
    """exp(-i angle P / 2) for each Pauli string P, which is given as {qubit: letter}."""
    return [
        cirq.PauliStringPhasor(
            cirq.PauliString({cirq.LineQubit(int(q)): letter for q, letter in word.items()}),
            exponent_neg=float(angle / np.pi),
        )
        for word, angle in terms
    ]


def _field(n: int, letter: str, angle: float) -> list[Term]:
    return [({q: letter}, angle) for q in range(n)]


def syk(n: int, terms: int) -> cirq.Circuit:
    """A step of a sparse Sachdev-Ye-Kitaev model, with couplings spread over three decades."""
    rng, qubits = np.random.default_rng(n), cirq.LineQubit.range(n)
    majoranas = [
        cirq.PauliString(cirq.Z.on_each(qubits[:k]), last(qubits[k]))
        for k in range(n)
        for last in (cirq.X, cirq.Y)
    ]
    picks = sorted({tuple(sorted(rng.permutation(2 * n)[:4])) for _ in range(terms)})
    products = (cirq.PauliString(majoranas[k] for k in pick) for pick in picks)
    words = ({q.x: str(pauli) for q, pauli in product.items()} for product in products)
    return cirq.Circuit(_rotations((word, 10 ** rng.uniform(-3.5, -0.5)) for word in words))


def pair_excitations(n: int, count: int) -> cirq.Circuit:
    """Double excitations between the halves of `n` qubits, each as eight Pauli rotations."""
    rng, terms = np.random.default_rng(n), []
    for _ in range(count):
        filled, empty = (np.sort(rng.permutation(n // 2)[:2]) for _ in range(2))
        i, j, k, m = *filled, *(empty + n // 2)
        parity = dict.fromkeys([*range(i + 1, j), *range(k + 1, m)], "Z")
        amplitude = 10 ** rng.uniform(-3, -1)
        for letters in ("XXXY", "XXYX", "XYYY", "YXYY", "XYXX", "YXXX", "YYXY", "YYYX"):
            sign = 1 if letters[0] != letters[1] else -1
            terms.append((parity | dict(zip((i, j, k, m), letters, strict=True)), sign * amplitude))
    return cirq.Circuit(_rotations(terms))


def rydberg(n: int, steps: int) -> cirq.Circuit:
    """Atoms near the points of a triangular lattice, with van der Waals interactions."""
    rng, (rows, columns) = np.random.default_rng(n), np.divmod(np.arange(n), 4)
    points = np.column_stack([columns + rows / 2, 0.87 * rows]) + rng.normal(0, 0.08, (n, 2))
    bonds = [
        ({a: "Z", b: "Z"}, 0.12 / np.linalg.norm(points[a] - points[b]) ** 6)
        for a, b in itertools.combinations(range(n), 2)
    ]
    return cirq.Circuit(_rotations([*_field(n, "X", 0.3), *bonds] * steps))


def dipolar_ring(n: int, steps: int) -> cirq.Circuit:
    """Spins on a ring that exchange excitations, at a rate that falls with the fourth power."""
    bonds = [
        ({a: letter, b: letter}, 0.15 / min(b - a, n - b + a) ** 4)
        for a, b in itertools.combinations(range(n), 2)
        for letter in "XY"
    ]
    return cirq.Circuit(_rotations([*bonds, *_field(n, "Z", 0.2)] * steps))


def schwinger(n: int, steps: int) -> cirq.Circuit:
    """The lattice Schwinger model: hopping, and a weak electric field between all pairs."""
    hops = [({a: letter, a + 1: letter}, 0.3) for a in range(n - 1) for letter in "XY"]
    pairs = itertools.combinations(range(n - 1), 2)
    electric = [({a: "Z", b: "Z"}, 0.004 * (n - 1 - b)) for a, b in pairs]
    return cirq.Circuit(_rotations([*hops, *electric, *_field(n, "Z", 0.1)] * steps))


def spin_glass(n: int, steps: int) -> cirq.Circuit:
    """Annealing steps of the Sherrington-Kirkpatrick model."""
    rng, pairs = np.random.default_rng(n), list(itertools.combinations(range(n), 2))
    couplings, terms = rng.normal(0, n**-0.5, len(pairs)), []
    for s in (np.arange(steps) + 0.5) / steps:
        terms += [({a: "Z", b: "Z"}, s * j) for (a, b), j in zip(pairs, couplings, strict=True)]
        terms += _field(n, "X", 1 - s)
    return cirq.Circuit(_rotations(terms))


def iqp(n: int, terms: int) -> cirq.Circuit:
    """Phases on random sets of two to four qubits, between Hadamard gates."""
    rng, wall = np.random.default_rng(n), cirq.H.on_each(cirq.LineQubit.range(n))
    words = (dict.fromkeys(rng.permutation(n)[: rng.integers(2, 5)], "Z") for _ in range(terms))
    return cirq.Circuit(wall, _rotations((w, 10 ** rng.uniform(-3, 0)) for w in words), wall)


def potential(n: int) -> cirq.Circuit:
    """The phases of a smooth double well on 2^n points, as a Walsh series."""
    x = np.linspace(-1.5, 1.7, 2**n)
    angles = scipy.linalg.hadamard(2**n) @ np.log1p((x**2 - 1) ** 2) / 2**n
    order = [k ^ k >> 1 for k in range(1, 2**n)]
    return cirq.Circuit(
        _rotations(({q: "Z" for q in range(n) if k >> q & 1}, angles[k]) for k in order)
    )


def pauli_soup(n: int, terms: int) -> cirq.Circuit:
    """Large rotations about random Pauli strings on two to five qubits."""
    rng = np.random.default_rng(n)
    supports = (rng.permutation(n)[: rng.integers(2, 6)] for _ in range(terms))
    words = ({q: "XYZ"[rng.integers(3)] for q in support} for support in supports)
    return cirq.Circuit(_rotations((word, rng.uniform(0.2, 1.3)) for word in words))


def controlled_ring(n: int, layers: int) -> cirq.Circuit:
    """A variational circuit early in its training: small controlled rotations around a ring."""
    rng, q = np.random.default_rng(n), cirq.LineQubit.range(n)
    return cirq.Circuit(
        [cirq.ry(rng.normal())(q[i]), cirq.rx(rng.normal(0, 0.08)).controlled()(q[i], q[i - gap])]
        for gap in [1, 2] * (layers // 2)
        for i in range(n)
    )


def hopping_mesh(n: int, layers: int) -> cirq.Circuit:
    """A brickwork of partial swaps with phases, of which some are weak."""
    rng, q = np.random.default_rng(n), cirq.LineQubit.range(n)
    return cirq.Circuit(
        [cirq.SWAP(q[i], q[i + 1]) ** 10 ** rng.uniform(-2.5, -0.3), cirq.rz(rng.normal())(q[i])]
        for layer in range(layers)
        for i in range(layer % 2, n - 1, 2)
    )


def reversible(n: int, toffolis: int) -> cirq.Circuit:
    """Random Toffoli gates, each followed by a CNOT."""
    rng, q = np.random.default_rng(n), cirq.LineQubit.range(n)
    return cirq.Circuit(
        gate(*(q[i] for i in rng.permutation(n)[: cirq.num_qubits(gate)]))
        for gate in [cirq.TOFFOLI, cirq.CNOT] * toffolis
    )


def grover(n: int, rounds: int) -> cirq.Circuit:
    """Grover's search for the string of ones."""
    q = cirq.LineQubit.range(n)
    mark, turn = cirq.Z(q[0]).controlled_by(*q[1:]), cirq.ry(np.pi / 2).on_each(q)
    return cirq.Circuit([mark, turn, mark, cirq.inverse(turn)] * rounds)


def scrambler(n: int, gates: int) -> cirq.Circuit:
    """Random two-qubit unitaries, on pairs that often repeat."""
    rng, q = np.random.RandomState(n), cirq.LineQubit.range(n)
    return cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng))(q[a], q[a - gap])
        for a, gap in zip(rng.randint(n, size=gates), rng.randint(1, 3, gates), strict=True)
    )


def graph_state(n: int) -> cirq.Circuit:
    """The Clifford circuit that prepares a dense random graph state."""
    q, edges = cirq.LineQubit.range(n), nx.gnp_random_graph(n, 0.5, seed=n).edges
    return cirq.Circuit(cirq.H.on_each(q), (cirq.CZ(q[a], q[b]) for a, b in edges))


def kitaev(hexagons: int, steps: int) -> cirq.Circuit:
    """Kitaev's model on a strip of hexagons, in a field. It fits a square grid."""
    graph = nx.hexagonal_lattice_graph(1, hexagons)
    number = {node: k for k, node in enumerate(graph)}
    letters = {(a, b): "Z" if a[0] != b[0] else "XY"[sum(a) % 2] for a, b in graph.edges}
    bonds = [({number[a]: p, number[b]: p}, 0.5) for (a, b), p in letters.items()]
    bonds.sort(key=lambda bond: min(bond[0].values()))
    return cirq.Circuit(_rotations([*bonds, *_field(len(graph), "X", 0.3)] * steps))


def cluster_chain(n: int, steps: int) -> cirq.Circuit:
    """The cluster-Ising chain, whose terms are ZXZ and ZZ."""
    triples = [({a: "Z", a + 1: "X", a + 2: "Z"}, 0.4) for a in range(n - 2)]
    pairs = [({a: "Z", a + 1: "Z"}, 0.3) for a in range(n - 1)]
    return cirq.Circuit(_rotations([*triples, *pairs, *_field(n, "X", 0.2)] * steps))


def kinetic_phase(bits: int) -> cirq.Circuit:
    """Phases that are quadratic in a binary fraction, before and after Hadamard gates."""
    q = cirq.LineQubit.range(bits)
    pairs = itertools.combinations(range(bits), 2)
    phases = [cirq.CZ(q[a], q[b]) ** 2.0 ** -(a + b) for a, b in pairs]
    return cirq.Circuit(phases, cirq.H.on_each(q), phases)


def disordered_chain(n: int, steps: int) -> cirq.Circuit:
    """A kicked chain with random XX bonds, of which a few are weak. Some kicks are Clifford."""
    rng, terms = np.random.default_rng(n), []
    for _ in range(steps):
        terms += [({a: "X", a + 1: "X"}, rng.normal(0, 0.5)) for a in range(n - 1)]
        terms += [({a: "Z"}, rng.choice([np.pi / 2, rng.normal()])) for a in range(n)]
    return cirq.Circuit(_rotations(terms))


def trained_ansatz(n: int, layers: int) -> cirq.Circuit:
    """A brickwork of XX, YY and ZZ rotations, of which one in six has been trained away."""
    rng, terms = np.random.default_rng(n), []
    for layer in range(layers):
        for a, letter in itertools.product(range(layer % 2, n - 1, 2), "XYZ"):
            terms.append(({a: letter, a + 1: letter}, rng.normal(0, rng.choice([*[1] * 5, 0.002]))))
        terms += [({a: "Y"}, rng.normal()) for a in range(n)]
    return cirq.Circuit(_rotations(terms))


def small_world(n: int, steps: int) -> cirq.Circuit:
    """Ising steps on a ring with a few shortcuts, which do not fit a grid."""
    edges = nx.newman_watts_strogatz_graph(n, 2, 0.6, seed=n).edges
    bonds = [({a: "Z", b: "Z"}, 0.6) for a, b in edges]
    return cirq.Circuit(_rotations([*_field(n, "X", 0.7), *bonds] * steps))


def cascade(n: int) -> cirq.Circuit:
    """Each qubit in turn is rotated, and then shifts the phases of all later ones, ever less."""
    terms: list[Term] = []
    for a in range(n):
        terms.append(({a: "Y"}, np.pi / 2))
        terms += [({a: "Z", b: "Z"}, 0.43 ** (b - a)) for b in range(a + 1, n)]
    return cirq.Circuit(_rotations(terms))


def ion_crystal(n: int, steps: int) -> cirq.Circuit:
    """Trapped ions with XX interactions that fall off exponentially, in a staggered field."""
    pairs = itertools.combinations(range(n), 2)
    bonds = [({a: "X", b: "X"}, 0.6 * np.exp(1.5 * (a - b))) for a, b in pairs]
    field = [({a: "Z"}, 0.3 * (-1) ** a) for a in range(n)]
    return cirq.Circuit(_rotations([*bonds, *field] * steps))


_SIZES: dict[Callable[..., cirq.Circuit], list[tuple[int, ...]]] = {
    syk: [(6, 60), (9, 70), (11, 40), (13, 130)],
    pair_excitations: [(6, 6), (10, 9), (14, 7)],
    rydberg: [(7, 3), (11, 2), (18, 1), (22, 3)],
    dipolar_ring: [(7, 2), (13, 1)],
    schwinger: [(7, 3), (13, 1)],
    spin_glass: [(6, 3), (11, 1)],
    iqp: [(7, 50), (13, 50)],
    potential: [(5,), (7,)],
    pauli_soup: [(5, 30), (9, 20)],
    controlled_ring: [(5, 6), (11, 4)],
    hopping_mesh: [(6, 8), (13, 5)],
    reversible: [(5, 6), (9, 10)],
    grover: [(4, 2), (5, 1)],
    scrambler: [(4, 14), (7, 16)],
    graph_state: [(9,), (13,)],
    kitaev: [(2, 3), (4, 2)],
    cluster_chain: [(7, 3), (14, 2)],
    kinetic_phase: [(7,), (14,), (19,)],
    cascade: [(13,), (21,)],
    ion_crystal: [(9, 5), (14, 5)],
    disordered_chain: [(7, 6), (12, 4)],
    trained_ansatz: [(6, 6), (11, 4)],
    small_world: [(11, 3), (19, 2)],
}
CORPUS: dict[str, Callable[[], cirq.Circuit]] = {
    f"{family.__name__}{size[0]}": functools.partial(family, *size)
    for family, sizes in _SIZES.items()
    for size in sizes
}

"""Gives OpenQASM statements their meaning. Large ones are expanded only once all are sized."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import cirq
import sympy
from sympy.logic.boolalg import Boolean

from cirq_zxmix.common.limits import Limits
from cirq_zxmix.files.assembling import assemble
from cirq_zxmix.files.errors import located, quoted
from cirq_zxmix.files.qasm_reader import bits, dialects, steps, syntax
from cirq_zxmix.files.qasm_reader.expressions import Scope, Selection
from cirq_zxmix.files.qasm_reader.flow import Running, both, loop_values, loop_variable
from cirq_zxmix.files.qasm_reader.gates import GateTable, angles_of
from cirq_zxmix.files.qasm_reader.plain import PlainCalls
from cirq_zxmix.files.qasm_reader.records import Records
from cirq_zxmix.files.qasm_reader.registers import Registers
from cirq_zxmix.files.qasm_reader.sizes import Sizes
from cirq_zxmix.files.qasm_reader.source import Source
from cirq_zxmix.files.qasm_reader.subroutines import RESULT, Subroutines
from cirq_zxmix.files.qasm_reader.variables import Variables, check_fit
from cirq_zxmix.files.text import TextReader

# Opening a file has a cost however short it is, so many tiny includes reach the limit too.
_BYTES_PER_INCLUDE = 4096


def circuit_from_qasm(
    text: str, path: Path, reader: TextReader, barriers: bool, limits: Limits, progress: bool | None
) -> tuple[cirq.Circuit, bool]:
    """The circuit that `text` holds, and whether it lacks barriers or boxes that the text has.

    Raises:
        CircuitFileError: The text is broken or too large.
    """
    source = Source(text, path, limits, None)
    program = _Program(source, reader, limits)
    # The reader checks the qubits of each gate, so Cirq need not check them again.
    with cirq.with_debug(False):
        program.read(source, progress)
        program.records.check_assignments()
        declared = range(program.registers.qubit_count)
        qubits = declared or sorted(program.registers.physical)
        expansion = steps.Expansion(barriers, qubits, program.records.renamed, limits)
        with located(path, None):
            circuit = assemble(expansion.operations(program.steps), declared, path)
        return circuit, expansion.dropped


class _Context(NamedTuple):
    """Where a statement stands: its file, and the subroutine, loops and branches around it.

    Attributes:
        when: The formula in measurement keys for the shots that reach it.
        running: One for its subroutine, if it is in one, and one for each loop inside that.
    """

    path: Path
    line_offset: int
    scope: Scope
    when: Boolean = sympy.true
    depth: int = 0
    running: tuple[Running, ...] = ()


class _Program:
    """Collects the declarations of a file and its includes, and the steps that it applies."""

    def __init__(self, source: Source, reader: TextReader, limits: Limits) -> None:
        self.registers = Registers(limits)
        self.steps: list[steps.Step] = []
        self._variables = Variables()
        self.records = Records(self._variables)
        self._reader = reader
        self._limits = limits
        self._folder = source.path.parent.resolve()
        self._open_files: list[Path] = []
        keys = self.registers.keys
        self._scope = Scope.outermost(source.version, lambda bit: self.records.value(keys[bit]))
        self._gates = GateTable(limits, source.version)
        self._plain = PlainCalls(self._gates, self.registers, self._scope)
        self._subroutines = Subroutines(self._scope, self.registers, self._variables)
        self._sizes = Sizes(self._gates, self._subroutines, limits)
        self._may_assign = source.version != 2
        self._size = 0

    def read(self, source: Source, progress: bool | None) -> None:
        def take(offset: int, statement: syntax.Statement) -> None:
            self._run(statement, _Context(source.path, offset, self._scope))

        self._open_files.append(source.path.resolve())
        source.walk(self._take_plain, take, progress)
        self._open_files.pop()

    def _take_plain(self, found: re.Match[str]) -> bool:
        if (call := self._plain.operations(*found.groups())) is None:
            return False
        self._grow(call[0])
        self.steps += call[1]
        return True

    def _run(self, statement: syntax.Statement, context: _Context) -> None:
        with located(context.path, context.line_offset + statement.line):
            self._limits.check("max_nesting", context.depth)
            if context.scope.in_subroutine:
                statement = _on_local_bits(statement)
            if self._subroutines.defined:
                results: dict[int, Any] = {}
                context = context._replace(scope=context.scope._replace(results=results))
                self._run_calls(statement, context, results)
            self._execute(statement, context)

    def _execute(self, statement: syntax.Statement, context: _Context) -> None:
        scope, place = context.scope, (context.path, context.line_offset)
        match statement:
            case syntax.Call() if not self._subroutines.is_called_by(statement):
                self._call(statement, context)
            case syntax.Call():
                self._call_subroutine(statement.name, statement.arguments, context)
            case syntax.Measure():
                self._measure(statement.qubits, statement.bits, context)
            case syntax.Barrier():
                rows = [self.registers.qubits(x, scope).numbers for x in statement.operands]
                self._grow(1)
                if context.when is not sympy.false:
                    self.steps.append(steps.Barrier(rows))
            case syntax.Branch():
                self._branch(statement, context)
            case syntax.Box():
                outer, self.steps = self.steps, []
                self._block(statement.body, context, {})
                outer.append(steps.Box(statement.verbatim, self.steps))
                self.steps = outer
            case syntax.Loop():
                self._loop(statement, context)
            case syntax.Jump():
                self._jump(statement, context)
            case syntax.Assignment():
                self._assign(statement, context)
            case syntax.Declaration():
                self._check_new(statement.name, scope, variable=True)
                self._variables.declare(statement, scope, context.when)
            case syntax.Alias() if scope.in_subroutine or not context.depth:
                self._check_new(statement.name, scope, variable=False)
                alias = self.registers.alias(statement.operands, statement.row, scope)
                self._grow(len(alias.numbers) if context.depth else 0)
                scope.names[statement.name] = alias
            case _ if context.depth:
                kind = type(statement).__name__.lower()
                raise ValueError(f"a declaration inside a block is not supported: this {kind}")
            case syntax.Include():
                self._include(statement.name, context.path)
                self._plain.forget()
            case syntax.Definition():
                self._gates.define(
                    statement, self._scope, lambda line: located(place[0], place[1] + line)
                )
                self._plain.forget()
            case syntax.Subroutine():
                self._subroutines.define(statement, *place)
            case syntax.Register():
                self._declare(statement, context)

    def _run_calls(self, node: object, context: _Context, results: dict[int, Any]) -> None:
        """Runs each subroutine that the expressions of `node` call, once and from the left."""
        for part in syntax.parts_of(node):
            if isinstance(node, syntax.Formula) and self._may_be_skipped(part, node):
                first = context.scope.condition(node.arguments[0])
                needed = first if node.operator == "&&" else ~first
                context = context._replace(when=both(context.when, needed))
            if id(part) in results:
                continue
            self._run_calls(part, context, results)
            if isinstance(part, syntax.Formula) and part.operator in self._subroutines.defined:
                results[id(part)] = self._call_subroutine(part.operator, part.arguments, context)
            elif (qubits := syntax.measured(part)) and context.scope.in_subroutine:
                numbers = self.registers.qubits(qubits, context.scope).numbers
                keys = self.records.local_keys(len(numbers))
                self._record(numbers, keys, context)
                results[id(part)] = bits.Bits(list(map(self.records.value, keys)))

    def _may_be_skipped(self, part: object, formula: syntax.Formula) -> bool:
        """Whether `part` calls a subroutine on the right of `&&` or `||`, and so not always."""
        is_second = formula.operator in ("&&", "||") and part is formula.arguments[1]
        return is_second and bool(self._subroutines.calls_in(part))

    def _call_subroutine(
        self, name: str, arguments: Sequence[syntax.Expression], context: _Context
    ) -> object:
        """The result, or as a string the reason why there is none."""
        if context.when is sympy.false:
            return 0
        defined = self._subroutines.defined[name]
        scope = self._subroutines.bound(name, arguments, context.scope, context.when)
        size = self._sizes.of_block(defined.definition.body, scope)
        self._limits.check("max_operations", self._size + size)
        self._grow(1)
        frame = Running()
        place = defined.path, defined.line_offset
        inner = _Context(*place, scope, context.when, context.depth, (frame,))
        with self._subroutines.entered(name):
            self._block(defined.definition.body, inner, {})
        if RESULT not in scope.names:
            return "it returns nothing"
        if frame.loop is sympy.true:
            raise ValueError(f"the subroutine {quoted(name)} ends without returning its value")
        return scope.names[RESULT].value

    def _grow(self, operations: int) -> None:
        self._size += operations
        if self._size > self._limits.max_operations:
            self._limits.check("max_operations", self._size)

    def _call(self, call: syntax.Call, context: _Context) -> None:
        if call.name in ("measure_ff", "cc_prx") and self._gates.get(call.name) is None:
            self._feed_forward(call, context)
            return
        gate = self._gates.called_by(call, context.scope)
        angles = angles_of(call, gate, context.scope)
        operands = [self.registers.qubits(operand, context.scope) for operand in call.operands]
        reached = context.when is not sympy.false
        controls = bits.controls_of(context.when) if reached else ()
        self._grow(max(1, gate.size) * max(1, steps.breadth(operands)) * max(1, len(controls)))
        if reached:
            self.records.tested(context.when)
            place = context.path, context.line_offset + call.line
            step = steps.Application(*place, call.name, gate, angles, operands, context.when)
            self.steps.append(step)

    def _feed_forward(self, call: syntax.Call, context: _Context) -> None:
        """Braket's measurement into a numbered key, and its rotation if that key gave 1."""
        if len(call.arguments) != (3 if call.name == "cc_prx" else 1) or len(call.operands) != 1:
            raise ValueError("write measure_ff(key) q or cc_prx(angle, axis, key) q")
        key = f"feedback-{context.scope.integer(call.arguments[-1])}"
        if call.name == "measure_ff":
            self._record(
                self.registers.qubits(call.operands[0], context.scope).numbers, [key], context
            )
        elif key not in self.records.measured:
            raise ValueError("cc_prx tests a key that no measure_ff has set")
        else:
            rotation = call._replace(name="prx", arguments=call.arguments[:2])
            self._call(rotation, context._replace(when=context.when & sympy.Symbol(key)))

    def _measure(
        self, source: syntax.Operand, target: syntax.Operand | None, context: _Context
    ) -> None:
        qubits = self.registers.qubits(source, context.scope).numbers
        if target is None:
            keys = [f"qubit-{qubit}" for qubit in qubits]
        else:
            keys = self.registers.keys_of(target, context.scope)
        self._record(qubits, keys, context)

    def _record(self, qubits: Sequence[int], keys: Sequence[str], context: _Context) -> None:
        if len(qubits) != len(keys):
            raise ValueError(f"cannot measure {len(qubits)} qubit(s) into {len(keys)} bit(s)")
        self._grow(len(qubits))
        if context.when is sympy.true:
            self.records.measure(keys)
            self.steps.append(steps.Measurement(qubits, keys))
        elif context.when is not sympy.false:
            raise ValueError("Cirq cannot hold a measurement that depends on another measurement")

    def _assign(self, statement: syntax.Assignment, context: _Context) -> None:
        scope = context.scope
        if not self._may_assign:
            raise ValueError('an assignment needs OpenQASM 3, or include "hqslib1.inc"')
        if not isinstance(scope.find(statement.target.name), Selection):
            self._grow(self._variables.assign(statement, scope, context.when))
            return
        keys = self.registers.keys_of(statement.target, scope)
        if context.when is sympy.false:
            return
        if scope.version == 2:
            # Quantinuum computes in whole machine words, and then keeps the bits that fit.
            words = scope._replace(version=3, least_width=bits.DEFAULT_WIDTH)
            value = words.value(statement.value, integer=True)
        else:
            check_fit(value := scope.value(statement.value, integer=True), len(keys))
        place = context.path, context.line_offset + statement.line
        digits = bits.digits_of(value, len(keys))
        self._grow(self.records.assign(keys, digits, context.when, *place))

    def _block(
        self, block: Sequence[syntax.Statement], context: _Context, names: dict[str, object]
    ) -> None:
        inner = context._replace(scope=context.scope.within(names), depth=context.depth + 1)
        for statement in block:
            if inner.running and inner.running[-1].this_pass is not sympy.true:
                inner = inner._replace(when=both(context.when, inner.running[-1].this_pass))
            if inner.running and inner.when is sympy.false:
                return  # In a loop, `if (i < n - 1)` may guard an index that is out of range.
            self._run(statement, inner)

    def _branch(self, branch: syntax.Branch, context: _Context) -> None:
        tests = [None if x is None else context.scope.condition(x) for x, _ in branch.arms]
        for test, (_, block) in zip(tests, branch.arms, strict=True):
            holds = sympy.And(*(~x for x in tests if x is not None)) if test is None else test
            self._block(block, context._replace(when=both(context.when, holds)), {})

    def _loop(self, loop: syntax.Loop, context: _Context) -> None:
        size = self._sizes.of_loop(loop, context.scope)
        self._limits.check("max_operations", self._size + size)
        values, running = loop_values(loop, context.scope), Running()
        # A range that a subroutine computes has not been sized yet.
        self._limits.check("max_operations", self._size + len(values))
        before, inner = self._size, context._replace(running=(*context.running, running))
        for value in values:
            if running.loop is sympy.false:
                break
            running.this_pass = running.loop
            variable = loop_variable(loop, value, context.scope, both(context.when, running.loop))
            self._block(loop.body, inner, {loop.variable: variable})
        self._size = max(self._size, before + max(size, len(values)))

    def _jump(self, jump: syntax.Jump, context: _Context) -> None:
        scope, left = context.scope, context.running
        if jump.word != "return":
            if not (left := left[scope.in_subroutine :][-1:]):
                raise ValueError(f"'{jump.word}' stands outside any loop")
        elif not scope.in_subroutine:
            raise ValueError("'return' stands outside any subroutine")
        elif (jump.value is None) == (RESULT in scope.names):
            raise ValueError("'return' takes a value just when its subroutine declares one with ->")
        elif jump.value is not None:
            self._assign(syntax.Assignment(jump.line, syntax.Operand(RESULT), jump.value), context)
        for running in left:
            self._grow(running.stop(context.when, for_good=jump.word != "continue"))

    def _check_new(self, name: str, scope: Scope, variable: bool) -> None:
        if name in scope.names.maps[0]:
            raise ValueError(f"{quoted(name)} is declared twice")
        if variable and name in scope.names.maps[-1]:
            raise ValueError(f"{quoted(name)} is a built-in constant")

    def _declare(self, statement: syntax.Register, context: _Context) -> None:
        name, scope = statement.name, context.scope
        self._check_new(name, scope, variable=False)
        size = None if statement.size is None else scope.integer(statement.size)
        scope.names[name] = self.registers.declare(name, size, statement.quantum)
        if qubits := syntax.measured(statement.initial):
            self._measure(qubits, syntax.Operand(name), context)
        elif statement.initial is not None:
            target = syntax.Operand(name)
            self._assign(syntax.Assignment(statement.line, target, statement.initial), context)

    def _include(self, name: str, parent: Path) -> None:
        if name in dialects.INCLUDES:
            self._gates.include(name)
            self._may_assign |= name.startswith("hqslib1")
            return
        path = parent.parent / name.replace("\\", "/")
        real = Path(os.path.realpath(path))
        if not real.is_relative_to(self._folder):
            raise ValueError(f"cannot include {quoted(name)}: it is outside the circuit's folder")
        if real in self._open_files:
            raise ValueError(f"{quoted(name)} includes itself")
        self._limits.check("max_nesting", len(self._open_files))
        if not os.path.isfile(real):
            raise ValueError(f"cannot include {quoted(name)}: there is no such file")
        text = self._reader.read(path, counts_at_least=_BYTES_PER_INCLUDE)
        self.read(Source(text, path, self._limits, self._scope.version), progress=False)


def _on_local_bits(statement: syntax.Statement) -> syntax.Statement:
    """A statement of a subroutine, whose bits are declared and assigned as variables."""
    match statement:
        case syntax.Measure(line, qubits, target) if target is not None:
            return syntax.Assignment(line, target, syntax.Formula("measure", (qubits,)))
        case syntax.Register(line, False, name, size, initial):
            return syntax.Declaration(line, "", "bit", size, name, initial)
    return statement

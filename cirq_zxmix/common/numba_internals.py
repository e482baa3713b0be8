"""All that touches numba's private parts: a quicker way to compile, and the cache's hooks.

Numba would optimize each function, and make machine code of it, once for itself and again in every
caller. Here a function is only translated, to a *body* in LLVM's language. The first call from
Python links the bodies that it needs into an *entry*, which is optimized once and kept on disk.

`kernel.py` imports this module only for the releases of numba that it lists.
"""

import contextlib
import copy
import functools
import gc
import logging
import pickle
import sys
from collections.abc import Callable, Iterator
from typing import Any, cast

import llvmlite.binding
import llvmlite.ir
import numba
import numpy as np
from numba.core import (
    caching,
    codegen,
    compiler,
    environment,
    pythonapi,
    registry,
    serialize,
    targetconfig,
    types,
)

from cirq_zxmix.common import kernel_helper
from cirq_zxmix.common.kernel_cache import KernelFiles
from cirq_zxmix.common.log import stage

_logger = logging.getLogger(__name__)

# Kernels have no closures or comprehensions, and no array expressions to fuse.
_IDLE_PASSES = ("inline_closure_likes", "inline_overloads", "nopython_rewrites")


def compiled(function: Callable[..., Any], counting: bool | None) -> Any:
    """`function` as a kernel. `counting=None` inlines it, and counts references if callers do."""
    return _Entry(function, counting)


class _RoughLibrary(codegen.JITCodeLibrary):
    """Code that is only tidied, because it is optimized where it is linked in."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout
        passes = llvmlite.binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_refprune_pass()
        passes.run(ll_module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass


class _BodyLibrary(_RoughLibrary):
    """Code that never runs by itself."""

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _EntryLibrary(codegen.JITCodeLibrary):
    """Linked code, optimized at level 2. Level 3 takes longer and makes no kernel faster."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        for level in 0, 2:  # Reference counts are pruned after the first has inlined the helpers.
            passes, builder = self._codegen._module_pass_manager(opt=level)
            passes.run(self._final_module, builder)


class _Flags(compiler.Flags):
    """Flags that no longer change. Numba compares them for every operator that it types."""

    @functools.cached_property
    def _settled(self) -> Any:
        return super().values()

    def values(self) -> Any:
        return self._settled


class _BodyCompiler(compiler.Compiler):
    def define_pipelines(self) -> Any:
        [manager] = super().define_pipelines()
        manager.passes = [step for step in manager.passes if step[0].name() not in _IDLE_PASSES]
        manager.finalize()
        return [manager]

    def compile_extra(self, func: Any) -> Any:
        state = self.state
        state.library = _BodyLibrary(state.targetctx.codegen(), func.__qualname__)
        state.flags = _Flags(state.flags)
        state.flags.no_compile = True
        body = super().compile_extra(func)
        # Numba finds a callee by its entry point, for which any object will do. Its notes on the
        # translation are large, and would burden every later garbage collection.
        body = body._replace(entry_point=object(), type_annotation="", metadata={})
        body.fndesc.typemap = body.fndesc.calltypes = None
        state.targetctx.insert_user_function(body.entry_point, body.fndesc, [body.library])
        return body


class _Body(registry.CPUDispatcher):
    """A function as other kernels call it."""

    def __init__(self, function: Callable[..., Any], counting: bool, inline: bool) -> None:
        options = {"nopython": True, "error_model": "numpy", "_nrt": counting}
        options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_BodyCompiler)
        self._inline = inline

    def add_overload(self, cres: Any) -> None:
        if self._inline:
            cres.library.get_function(cres.fndesc.mangled_name).add_function_attribute(
                "alwaysinline"
            )
        self.overloads[tuple(cres.signature.args)] = cres

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """One body serves every constant and every width of signed integer."""
        kws = {name: _widened(kind) for name, kind in dict(kws).items()}
        return super().get_call_template([_widened(kind) for kind in args], kws)


def _widened(kind: Any) -> Any:
    if kind in types.signed_domain or isinstance(kind, types.IntegerLiteral):
        return types.int64
    return types.boolean if isinstance(kind, types.Boolean) else kind


class _Entry(registry.CPUDispatcher):
    """A function as Python calls it."""

    def __init__(self, function: Callable[..., Any], counting: bool | None) -> None:
        modes = (False, True) if counting is None else (counting,)
        self._bodies = [_Body(function, mode, inline=counting is None) for mode in modes]
        super().__init__(function, targetoptions={"nopython": True})
        self._cache = _Cache(KernelFiles(function))
        cast(Any, self)._compiler.compile = self._link

    @property
    def _numba_type_(self) -> Any:
        caller = targetconfig.ConfigStack.top_or_none()
        return types.Dispatcher(self._bodies[-1 if caller is None or caller.nrt else 0])

    def compile(self, sig: Any) -> Any:
        kernel_helper.wait_for(self)
        return super().compile(sig)

    def _link(self, args: Any, _: Any) -> Any:
        kernel_helper.start()
        with stage(_logger, "compile a kernel", logging.DEBUG) as notes:
            notes.append(self.py_func.__name__)
            with _translating(cast(Any, self.targetctx).codegen()):
                self._bodies[-1].compile(tuple(args))
            return _wrapped(self._bodies[-1].overloads[tuple(args)])


class _Cache(caching.NullCache):
    """The entries of one kernel: one for each signature, processor and library version."""

    def __init__(self, files: KernelFiles) -> None:
        self._files = files

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        data = self._files.read(_variant(sig, target_context.codegen()))
        return data and compiler.CompileResult._rebuild(target_context, *pickle.loads(data))

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # Those are addresses in this process.
            self._files.write(_variant(sig, cres.codegen), serialize.dumps(cres._reduce()))


def _variant(signature: Any, generator: Any) -> str:
    """All besides the sources that decides a kernel's machine code."""
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = vars(numba.config)["BOUNDSCHECK"], vars(numba.config)["OPT"]
    return repr((signature, versions, settings, generator.magic_tuple()))


@contextlib.contextmanager
def _translating(generator: Any) -> Iterator[None]:
    """Spares numba's own helpers their optimization too. Its lock keeps other compilers out."""
    library_class, generator._library_class = generator._library_class, _RoughLibrary
    collecting = gc.isenabled()
    gc.disable()  # Translating makes millions of objects, and frees few.
    try:
        yield
    finally:
        generator._library_class = library_class
        if collecting:
            if not gc.get_freeze_count():
                gc.freeze()  # This pair ages all objects, so that no quick collection visits them.
                gc.unfreeze()
            gc.enable()


class _Results(pythonapi.PythonAPI):
    """Looks up the class of a result by its name.

    Numba would unpickle it by Python code, and crashes if a pending interrupt is raised there.
    """

    def serialize_object(self, obj: Any) -> Any:
        return obj if isinstance(obj, type) else super().serialize_object(obj)

    def unserialize(self, structptr: Any) -> Any:
        if not isinstance(structptr, type):
            return super().unserialize(structptr)
        kind = llvmlite.ir.FunctionType(self.pyobj, [self.cstring])
        name = self.context.insert_const_string(self.module, structptr.__module__)
        module = self.builder.call(self._get_function(kind, "PyImport_AddModule"), [name])
        return self.object_getattr_string(module, structptr.__name__)


def _wrapped(body: Any) -> Any:
    """Machine code that unpacks Python's arguments, releases the lock and runs `body`."""
    context, description = body.target_context, copy.copy(body.fndesc)
    # The wrapper's constants stay apart from the body's, which other entries hold too.
    description.env_name += "_entry"
    constants = environment.Environment.from_fndesc(description)
    library = _EntryLibrary(context.codegen(), body.library.name)
    library.enable_object_caching()
    library.add_linking_library(body.library)
    with context.push_code_library(library):
        # The copy shares all but one method with the context that numba's other users get.
        wrapping = copy.copy(context)
        wrapping.get_python_api = functools.partial(_Results, wrapping)
        wrapping.create_cpython_wrapper(
            library, description, constants, body.call_helper, release_gil=True
        )
    wrapper = library.get_function(description.llvm_cpython_wrapper_name)
    for attribute in "noinline", "optnone":
        wrapper.add_function_attribute(attribute)
    entry = body._replace(
        library=library,
        fndesc=description,
        environment=constants,
        entry_point=context.get_executable(library, description, constants),
        metadata={},
    )
    for linked in entry._find_referenced_environments():
        library.codegen.set_env(linked.env_name, linked)
    return entry

"""Compiles a kernel for one signature into machine code that runs without numba.

numba translates each kernel to LLVM's language. Left to itself it would then optimise and assemble every callee, and
again inside each caller. Here its modules are only collected, and are optimised once, together.
"""

import functools
import importlib
import itertools
from collections.abc import Iterator
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import codegen, compiler, types
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import intrinsic

from zxtn.runtime.native import elf, intrinsics
from zxtn.runtime.native.loader import ENTRY, Compiled
from zxtn.runtime.native.signatures import CLASSES
from zxtn.runtime.native.source import KERNELS, callees, reach

_WORD = ir.IntType(64)
_WORDS = types.CPointer(types.int64)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "no_cpython_wrapper": True, "_nrt": False}
_DATA, _SHAPE, _STRIDES = (object.__basicsize__ // 8 + place for place in (0, 2, 3))
"""Words from the start of a NumPy array object to three of its pointers, which NumPy's binary interface fixes."""
_RESULTS = {types.Boolean: "bool", types.Float: "float64", types.Complex: "complex128"}


def compile_kernel(function: Any, signature: list[Any]) -> Compiled:
    with global_compiler_lock:
        try:
            result, modules = _translate(function, signature, _CollectingCompiler)
        except (AttributeError, TypeError):  # a numba whose libraries differ: the documented way is only slower
            result, modules = _translate(function, signature, compiler.Compiler)
        module = _linked(modules)
        _optimise(module)
        if any(variable.name.startswith("numba.dynamic.globals") for variable in module.global_variables):
            raise TypeError(
                f"{function.__name__} reads a global array that is large or strided; pass it as an argument"
            )
        symbols = [each.name for each in module.functions if each.is_declaration]
        if missing := [symbol for symbol in symbols if symbol.startswith("_ZN")]:
            raise RuntimeError(f"numba left {missing[0]} out of {function.__name__}")
        if _links_itself() and (image := elf.link(_machine(True).emit_object(module.clone()), ENTRY)):
            return Compiled(result, (image.content, image.entry, image.patches), b"", [])
        return Compiled(result, None, _machine(False).emit_object(module), symbols)


def _links_itself() -> bool:
    triple = binding.get_process_triple()
    return bool(triple.startswith("x86_64") and "linux" in triple)


class _Collector(codegen.CodeLibrary):  # type: ignore[misc]
    """A library that keeps its modules as text, and makes no machine code."""

    def __init__(self, generator: Any, name: str):
        super().__init__(generator, name)
        self.texts: list[str] = []
        self.needs: list[Any] = []

    @property
    def codegen(self) -> Any:
        return self

    def add_linking_library(self, library: Any) -> None:
        self.needs.append(library)

    def add_ir_module(self, module: Any) -> None:
        self.texts.append(str(module))

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _nothing(self, *arguments: Any) -> None:
        pass

    finalize = set_env = get_function = get_llvm_str = get_asm_str = _nothing


class _CollectingCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _Collector(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


@functools.cache
def _dispatcher(function: Any, pipeline: type) -> Any:
    """A twin of a kernel, with globals of its own. It is compiled for each signature, not for each constant passed."""
    twin = FunctionType(function.__code__, dict(function.__globals__), function.__name__, function.__defaults__)
    dispatcher = numba.njit(**_OPTIONS, forceinline=KERNELS[function], pipeline_class=pipeline)(twin)
    template = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, keywords: template(tuple(map(types.unliteral, args)), keywords)
    return dispatcher


def _translate(function: Any, signature: list[Any], pipeline: type) -> tuple[Any, list[str]]:
    """The type of a kernel's result, and modules whose first holds an entry that takes and gives 64-bit words."""
    for each in reach(function):
        twins = {name: _dispatcher(callee, pipeline) for name, callee in callees(each).items()}
        _dispatcher(each, pipeline).py_func.__globals__.update(twins)
    kernel, arguments, results = _dispatcher(function, pipeline), _numba_type(signature), []

    @intrinsic  # type: ignore[untyped-decorator]
    def unpack(typing: Any, source: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return _read(context, builder, arguments, _addresses(builder, values[0]))

        return arguments(source), emit

    @intrinsic  # type: ignore[untyped-decorator]
    def pack(typing: Any, target: Any, result: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
            results.append(_write(context, builder, result, values[1], _addresses(builder, values[0])))
            return context.get_dummy_value()

        return types.none(target, result), emit

    def zxtn_entry(source: Any, target: Any) -> None:
        pack(target, kernel(*unpack(source)))

    entry = numba.njit(types.none(_WORDS, _WORDS), **_OPTIONS, pipeline_class=pipeline)(zxtn_entry)
    if pipeline is not _CollectingCompiler:
        return results[-1], [entry.inspect_llvm((_WORDS, _WORDS))]
    libraries = [entry.overloads[_WORDS, _WORDS].library]
    texts: list[str] = []
    for library in libraries:
        is_ours = isinstance(library, _Collector)
        texts += library.texts if is_ours else [library.get_llvm_str()]
        needs = library.needs if is_ours else library._linking_libraries
        libraries += [need for need in dict.fromkeys(needs) if need not in libraries]
    return results[-1], texts


def _numba_type(kind: Any) -> Any:
    if isinstance(kind, list):
        return types.BaseTuple.from_types([*map(_numba_type, kind)])
    if isinstance(kind, dict):
        name, *fields = kind.values()
        module, _, attribute = name.partition(":")
        named = CLASSES.get(name) or getattr(importlib.import_module(module), attribute)
        return types.BaseTuple.from_types([*map(_numba_type, fields)], named)
    if kind == "none":
        return types.none
    dtype, *array = kind.split()
    scalar = numba.from_dtype(np.dtype(dtype))
    return types.Array(scalar, int(array[0]), array[1], readonly=array[2] == "r") if array else scalar


def _addresses(builder: Any, words: Any) -> Iterator[Any]:
    return (builder.gep(words, [_WORD(index)]) for index in itertools.count())


def _read(context: Any, builder: Any, kind: Any, addresses: Iterator[Any]) -> Any:
    """Emit code that builds a value from its words."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, item, addresses) for item in kind])
    if kind == types.none:
        return context.get_dummy_value()
    if isinstance(kind, types.Complex):
        number = context.make_complex(builder, kind)
        number.real, number.imag = (_read(context, builder, types.float64, addresses) for _ in range(2))
        return number._getvalue()
    word = builder.load(next(addresses))
    if isinstance(kind, types.Float):
        return builder.bitcast(word, ir.DoubleType())
    if not isinstance(kind, types.Array):
        return context.cast(builder, word, types.int64, kind)

    def words_at(address: Any, count: int) -> list[Any]:
        places = _addresses(builder, builder.inttoptr(address, _WORD.as_pointer()))
        return [builder.load(place) for place in itertools.islice(places, count)]

    fields, array = words_at(word, _STRIDES + 1), context.make_array(kind)(context, builder)
    context.populate_array(
        array,
        data=builder.inttoptr(fields[_DATA], array.data.type),
        shape=words_at(fields[_SHAPE], kind.ndim),
        strides=words_at(fields[_STRIDES], kind.ndim),
        itemsize=context.get_abi_sizeof(context.get_data_type(kind.dtype)),
        meminfo=None,
    )
    return array._getvalue()


def _write(context: Any, builder: Any, kind: Any, value: Any, addresses: Iterator[Any]) -> Any:
    """Emit code that stores a value as words, and return its type as `signatures` has them."""
    if isinstance(kind, types.BaseAnonymousTuple):
        items = [(item, builder.extract_value(value, index)) for index, item in enumerate(kind)]
        return [_write(context, builder, *item, addresses) for item in items]
    if kind == types.none:
        return "none"
    if isinstance(kind, types.Integer):
        name = "int64" if kind.signed else "uint64"
    elif not (name := next((name for base, name in _RESULTS.items() if isinstance(kind, base)), "")):
        raise TypeError(f"a kernel that Python calls returns numbers or plain tuples of them, not {kind}")
    value = context.cast(builder, value, kind, types.int64 if name == "bool" else _numba_type(name))
    for part in [builder.extract_value(value, index) for index in range(2)] if name == "complex128" else [value]:
        builder.store(builder.bitcast(part, _WORD), next(addresses))
    return name


def _linked(texts: list[str]) -> Any:
    """One module, in which only the entry is seen from outside."""
    module, *others = map(binding.parse_assembly, texts)
    entry = next(each for each in module.functions if ENTRY in each.name and not each.is_declaration)
    entry.name = ENTRY
    for other in others:
        for each in other.functions:
            if not each.is_declaration and each.linkage.name in ("external", "linkonce_odr"):
                each.linkage = "weak_odr"
        module.link_in(other)
    for each in (*module.functions, *module.global_variables):
        if not each.is_declaration and each.name != ENTRY and not each.name.startswith("llvm."):
            each.linkage = "internal"
    module.verify()
    return module


def _optimise(module: Any) -> None:
    tuning = binding.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    builder = binding.create_pass_builder(_machine(_links_itself()), tuning)
    builder.getModulePassManager().run(module, builder)


@functools.cache
def _machine(relocatable: bool) -> Any:
    """This processor, as numba's settings have it: for `elf.link`, or else for LLVM's own loader."""
    name = numba.config.CPU_NAME
    target = binding.Target.from_triple(binding.get_process_triple())
    model = "pic" if relocatable or target.name.startswith("ppc") else "static" if "x86" in target.name else "default"
    return target.create_target_machine(
        cpu=binding.get_host_cpu_name() if name is None else name,
        features=intrinsics.processor_features(),
        opt=3,
        reloc=model,
        codemodel="small" if relocatable else "jitdefault",
        jit=not relocatable,
    )

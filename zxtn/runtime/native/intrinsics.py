"""Teaches numba the functions of `simd`, and those of `bits` that take a word. Importing this module registers them."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import codegen, config, types
from numba.extending import lower_builtin, models, register_model, type_callable

from zxtn.runtime import bits, simd
from zxtn.runtime.simd import WIDTH

Emit = Callable[..., Any]
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_FLAG, _INT32, _INT64 = ir.IntType(1), ir.IntType(32), ir.IntType(64)
_WORDS = ir.VectorType(_INT64, WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="zxtn.vector")


class _WordsType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="zxtn.words")


class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_type: Any):
        super().__init__(manager, front_type, _WORDS if isinstance(front_type, _WordsType) else _DOUBLES)


register_model(_VectorType)(register_model(_WordsType)(_VectorModel))
_VECTOR, _WORD_VECTOR = _VectorType(), _WordsType()
_PAIR = types.UniTuple(_VECTOR, 2)


def processor_features() -> str:
    """What the processor that kernels are compiled for can do, as LLVM writes it."""
    return str(codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES)


def _defines(function: Any, result: Any, *classes: Any) -> Callable[[Emit], Emit]:
    """Register `emit(builder, *arguments)` as the code of a function. An array arrives as a pointer to doubles."""

    def typed(*arguments: Any) -> Any:
        return result if all(map(isinstance, arguments, classes)) else None

    typers = {1: lambda a: typed(a), 2: lambda a, b: typed(a, b), 3: lambda a, b, c: typed(a, b, c)}

    def register(emit: Emit) -> Emit:
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = []
            for kind, value in zip(signature.args, values, strict=True):
                if isinstance(kind, types.Array):
                    data = context.make_array(kind)(context, builder, value).data
                    value = builder.bitcast(data, ir.DoubleType().as_pointer())
                elif isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.int64)
                arguments.append(value)
            value = emit(builder, *arguments)
            return context.make_tuple(builder, _PAIR, value) if result == _PAIR else value or context.get_dummy_value()

        type_callable(function)(lambda context: typers[len(classes)])
        lower_builtin(function, *classes)(lower)
        return emit

    return register


def _address(builder: Any, data: Any, offset: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, place: Callable[[int], int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT32, WIDTH), [*map(place, range(WIDTH))]))


@_defines(simd.load, _VECTOR, types.Array, types.Integer)
def _load(builder: Any, data: Any, offset: Any) -> Any:
    return builder.load(_address(builder, data, offset, _DOUBLES), align=8)


@_defines(simd.load_words, _WORD_VECTOR, types.Array, types.Integer)
def _load_words(builder: Any, data: Any, offset: Any) -> Any:
    return builder.load(_address(builder, data, offset, _WORDS), align=8)


@_defines(simd.store, types.none, types.Array, types.Integer, _VectorType)
@_defines(simd.store_words, types.none, types.Array, types.Integer, _WordsType)
def _store(builder: Any, data: Any, offset: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, data, offset, vector.type), align=8)


@_defines(simd.splat, _VECTOR, types.Float)
@_defines(simd.splat_word, _WORD_VECTOR, types.Integer)
def _splat(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, WIDTH)(ir.Undefined), value, _INT32(0))
    return _shuffle(builder, vector, vector, lambda lane: 0)


@_defines(simd.lane_sum, types.float64, _VectorType)
def _lane_sum(builder: Any, vector: Any) -> Any:
    for bit in (4, 2, 1):
        vector = builder.fadd(vector, _shuffle(builder, vector, vector, bit.__xor__))
    return builder.extract_element(vector, _INT32(0))


@_defines(simd.unzip, _PAIR, _VectorType, _VectorType)
def _unzip(builder: Any, first: Any, second: Any) -> Any:
    return [_shuffle(builder, first, second, range(odd, 2 * WIDTH, 2).__getitem__) for odd in (0, 1)]


@_defines(simd.zipped, _PAIR, _VectorType, _VectorType)
def _zipped(builder: Any, even: Any, odd: Any) -> Any:
    places = [place // 2 + WIDTH * (place & 1) for place in range(2 * WIDTH)]
    return [_shuffle(builder, even, odd, places[start:].__getitem__) for start in (0, WIDTH)]


@_defines(simd.exchange, _VECTOR, _VectorType, types.Integer)
def _exchange(builder: Any, vector: Any, mask: Any) -> Any:
    if "+avx512f" in processor_features().split(","):  # one instruction, where the general form has three branches
        places = builder.xor(_splat(builder, mask), _WORDS([*map(_INT64, range(WIDTH))]))
        signature = ir.FunctionType(_DOUBLES, [_DOUBLES, _WORDS])
        permute = builder.module.declare_intrinsic("llvm.x86.avx512.permvar.df.512", (), signature)
        return builder.call(permute, [vector, places])
    for bit in (4, 2, 1):
        wanted = builder.icmp_unsigned("!=", builder.and_(mask, mask.type(bit)), mask.type(0))
        vector = builder.select(wanted, _shuffle(builder, vector, vector, bit.__xor__), vector)
    return vector


@_defines(simd.choose, _VECTOR, _VectorType, _VectorType, _VectorType)
def _choose(builder: Any, flags: Any, first: Any, second: Any) -> Any:
    return builder.select(builder.icmp_signed("<", builder.bitcast(flags, _WORDS), _WORDS(None)), first, second)


@_defines(simd.prefetch, types.none, types.Array, types.Integer)
def _prefetch(builder: Any, data: Any, offset: Any) -> None:
    pointer = _address(builder, data, offset, ir.IntType(8))
    signature = ir.FunctionType(ir.VoidType(), [pointer.type, _INT32, _INT32, _INT32])
    function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], signature)
    builder.call(function, [pointer, _INT32(0), _INT32(2), _INT32(1)])


@_defines(simd.any_bit, types.boolean, _WordsType)
def _any_bit(builder: Any, words: Any) -> Any:
    flags = builder.bitcast(builder.icmp_unsigned("!=", words, _WORDS(None)), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", flags, flags.type(0))


@_defines(simd.count_bits, types.int64, _WordsType)
def _count_bits(builder: Any, words: Any) -> Any:
    count = builder.module.declare_intrinsic(f"llvm.ctpop.v{WIDTH}i64", (), ir.FunctionType(_WORDS, [_WORDS]))
    counts = builder.call(count, [words])
    for bit in (4, 2, 1):
        counts = builder.add(counts, _shuffle(builder, counts, counts, bit.__xor__))
    return builder.extract_element(counts, _INT32(0))


@_defines(operator.invert, _WORD_VECTOR, _WordsType)
def _invert(builder: Any, words: Any) -> Any:
    return builder.xor(words, _WORDS([_INT64(-1)] * WIDTH))


@_defines(bits.popcount, types.int64, types.Integer)
def _popcount(builder: Any, word: Any) -> Any:
    return builder.ctpop(word)


@_defines(bits.trailing_zeros, types.int64, types.Integer)
def _trailing_zeros(builder: Any, word: Any) -> Any:
    return builder.cttz(word, _FLAG(0))


@_defines(bits.bit_length, types.int64, types.Integer)
def _bit_length(builder: Any, word: Any) -> Any:
    return builder.sub(_INT64(64), builder.ctlz(word, _FLAG(0)))


def _arithmetic(instruction: str) -> Any:
    return lambda builder, first, second: getattr(builder, instruction)(first, second, flags=("contract",))


_INSTRUCTIONS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}
for _operator, _instruction in _INSTRUCTIONS.items():
    _defines(_operator, _VECTOR, _VectorType, _VectorType)(_arithmetic(_instruction))
for _operator in (operator.and_, operator.or_, operator.xor):
    _defines(_operator, _WORD_VECTOR, _WordsType, _WordsType)(getattr(ir.IRBuilder, _operator.__name__))

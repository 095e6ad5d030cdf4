"""Amplitudes and probabilities."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zxtn.api.arguments import File, Memory, Timeout, new_context
from zxtn.formats.load import Params, Source, load_all
from zxtn.network.context import Context
from zxtn.runtime.budget import DEFAULT_TIMEOUT
from zxtn.runtime.errors import InputError

if TYPE_CHECKING:
    from zxtn.queries.amplitude import Amplitudes, Forecast
    from zxtn.queries.numbers import Amplitude, ExactValue, Probability


def _amplitudes(
    circuit: Source,
    outputs: Sequence[str],
    input: str | None,
    exact: bool,
    params: Params,
    checkpoint: File,
    context: Context,
    only_planned: bool = False,
    tight: bool = False,
) -> Amplitudes:
    from zxtn.queries.amplitude import Amplitudes

    (source,) = load_all([circuit], params, context.budget, packed=True)
    path = None if checkpoint is None else Path(checkpoint)
    return Amplitudes(source, outputs, input, exact, context, path, only_planned, tight)


def amplitude(
    circuit: Source,
    bits: str,
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
    checkpoint: File = None,
    tight: bool = False,
) -> Amplitude:
    """<bits|U|input>, where character i is qubit i and the input is zeros by default.

    The result is a `complex` whose attribute `error` bounds its absolute error; `tight` narrows that bound, and may
    double the time. With `checkpoint`, progress is saved in that file and a later call goes on from it.
    """
    from zxtn.queries.numbers import Amplitude

    context = new_context(timeout, memory, executor)
    return Amplitude.of(_amplitudes(circuit, [bits], input, False, params, checkpoint, context, tight=tight).run()[0])


def exact_amplitude(
    circuit: Source,
    bits: str,
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
    checkpoint: File = None,
) -> ExactValue:
    """As `amplitude`, for Clifford+T: integers a, b, c, d and k for (a + bω + cω² + dω³) / √2^k."""
    from zxtn.queries.numbers import ExactValue

    context = new_context(timeout, memory, executor)
    return ExactValue.of(_amplitudes(circuit, [bits], input, True, params, checkpoint, context).run()[0].value.scalar)


def amplitudes(
    circuit: Source,
    outputs: Iterable[str],
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
    tight: bool = False,
) -> list[Amplitude]:
    """The amplitudes of several outputs, which share one rewriting and one plan."""
    from zxtn.queries.numbers import Amplitude

    if isinstance(outputs, str):
        raise InputError("amplitudes takes a list of bit strings; for one string, call amplitude")
    outputs, context = list(outputs), new_context(timeout, memory, executor)
    if not outputs:
        return []
    return list(
        map(Amplitude.of, _amplitudes(circuit, outputs, input, False, params, None, context, tight=tight).run())
    )


def plan(
    circuit: Source,
    bits: str,
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    exact: bool = False,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
    tight: bool = False,
) -> Forecast:
    """The method, seconds, bytes and slices that `amplitude` would take, without running it."""
    context = new_context(timeout, memory, executor)
    return _amplitudes(circuit, [bits], input, exact, params, None, context, True, tight).forecast()


def probability(
    circuit: Source,
    bits: str,
    input: str | None = None,
    timeout: Timeout = DEFAULT_TIMEOUT,
    *,
    memory: Memory = None,
    params: Params = None,
    executor: Any = None,
) -> Probability:
    """The chance that the qubits read `bits` at the end, with "?" for each qubit that is summed over.

    The result is a `float` whose attribute `error` bounds its absolute error.
    """
    from zxtn.queries import semantics
    from zxtn.queries.numbers import Probability

    context = new_context(timeout, memory, executor)
    return Probability.of(semantics.probability(load_all([circuit], params, context.budget)[0], bits, input, context))

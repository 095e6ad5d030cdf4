"""What programs may rely on. Add to these lists; never remove from them or reorder arguments."""

import argparse
import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import zxtn
from zxtn import fallback, testing, zx
from zxtn.cli.arguments import build_parser
from zxtn.cli.main import main

QFT, FAULTY = (str(Path(__file__).parents[1] / f"examples/{name}.qasm") for name in ("qft", "qft-faulty"))

AMPLITUDE = "circuit bits input timeout * memory params executor"
ASKED = "metric up_to via input_layout_a output_layout_a"
SIGNATURES = {
    zxtn: {
        "compare": "a b tolerance timeout * memory params input_layout output_layout ancillas garbage explain executor"
        + f" {ASKED}",
        "compare_many": "pairs tolerance timeout * memory params **asked",
        "trace": "a b timeout * memory params executor",
        "amplitude": f"{AMPLITUDE} checkpoint tight",
        "exact_amplitude": f"{AMPLITUDE} checkpoint",
        "amplitudes": "circuit outputs input timeout * memory params executor tight",
        "plan": "circuit bits input timeout * exact memory params executor tight",
        "probability": AMPLITUDE,
        "matrix": "source timeout * memory params",
        "proportional": "a b tolerance timeout * memory params",
        "load": "source params",
        "draw": "source other * params level",
        "simplify": "source level timeout * memory params explain",
        "extract": "source timeout * memory params up_to_scalar",
        "optimize": "source tolerance timeout * memory params",
        "dumps": "source format * params",
        **dict.fromkeys(("to_diagram", "to_einsum", "to_quimb"), "source * params"),
        **dict.fromkeys(("Circuit", "Diagram", "Result", "InputError", "MissingExtraError", "OutOfBudgetError")),
    },
    zx: {
        **dict.fromkeys(("z_spider", "x_spider"), "inputs outputs phase"),
        **dict.fromkeys(("cap", "cup", "empty", "hadamard", "swap"), ""),
        "h_box": "inputs outputs label",
        "wire": "count",
        "Token": "edge direction bit",
        "TokenMachine": "diagram * input bit edge",
    },
    testing: {
        "assert_equivalent": "a b tolerance timeout * memory params **asked",
        "check_passes": "pass_manager circuit tolerance timeout * memory metric up_to",
        "PassCheck": "number name result assumed",
    },
    fallback: {
        "check": "a b tolerance timeout * qcec_timeout memory params **asked",
        "Answer": "verdict checker qcec result",
    },
}
QUERY = "--timeout --memory --param --scheduler --explain --json"
LAYOUTS = "--input-layout --output-layout --input-layout-a --output-layout-a"
FLAGS = {
    "compare": f"--tolerance {QUERY} {LAYOUTS} --ancillas --garbage --metric --up-to --via",
    "batch": f"--tolerance --timeout --memory --param {LAYOUTS} --ancillas --garbage --metric --up-to --via",
    "amplitude": f"--input --exact {QUERY} --checkpoint --tight",
    "plan": f"--input --exact {QUERY} --tight",
    "probability": f"--input {QUERY}",
    "draw": "-o --output --param --level",
    "optimize": "-o --output --param --to --tolerance --timeout --memory --json",
    "convert": "-o --output --param --to",
    "warm-up": "",
}
COMMON = "seconds steps predicted_seconds predicted_bytes"
RESULT = f"""verdict distance distance_bounds confidence overlap log2_overlap trace differences method tolerance
is_estimate trace_error worst_case_bounds warnings {COMMON} metric would_agree witness input_layout output_layout
params"""
ERRORS = "error log2_error arithmetic_error may_be_zero warnings"
KEYS = [
    (("compare", QFT, FAULTY), RESULT),
    (("amplitude", QFT, "00000"), f"output amplitude probability log2_magnitude exact method {COMMON} {ERRORS}"),
    (
        ("amplitude", QFT, "00000", "--timeout", "1e-9"),
        f"output amplitude probability log2_magnitude exact method {COMMON} {ERRORS}",
    ),
    (("amplitude", QFT, "00000", "11111"), f"results method {COMMON} warnings"),
    (("plan", QFT), f"method slices {COMMON} warnings"),
    (("probability", QFT, "0????"), f"probability {COMMON} {ERRORS}"),
]


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    named = [p.name for p in parameters if p.kind == p.KEYWORD_ONLY]
    rest = [f"**{p.name}" for p in parameters if p.kind == p.VAR_KEYWORD]
    first = [p.name for p in parameters if p.kind not in (p.KEYWORD_ONLY, p.VAR_KEYWORD)]
    return " ".join(first + ["*"] * bool(named) + named + rest)


@pytest.mark.parametrize("module", SIGNATURES, ids=lambda module: module.__name__)
def test_names_and_arguments(module):
    assert sorted(module.__all__) == sorted(SIGNATURES[module])
    for name, expected in SIGNATURES[module].items():
        assert expected is None or arguments(getattr(module, name)) == expected


def test_attributes():
    result = zxtn.compare(QFT, FAULTY, explain=True)
    for value, names in [
        (result, f"{RESULT} rewrites to_dict"),
        (result.differences[0], "a_lines b_lines qubits bits share"),
        (result.rewrites[0], "rule where line error"),
        (result.steps[0], "name before after unit error rewrites rule_counts"),
        (result.steps[-1], "method seconds bytes outcome"),
        (zxtn.Circuit(1), "num_qubits global_phase name input_layout output_layout ancillas garbage append measure"),
        (zx.wire(), "inputs outputs name adjoint transpose conjugate plug trace doubled"),
        (zxtn.simplify(zx.wire()), "spider_count t_count box_count rewrites"),
        (zxtn.optimize(QFT), "before after proof to_dict"),
        (zxtn.optimize(QFT).after, "t two_qubit kept"),
        (zx.TokenMachine(zx.wire()), "state edges step run matrix"),
        (zxtn.exact_amplitude(zxtn.Circuit(1), "0"), "a b c d k"),
        (zxtn.plan(QFT, "00000"), "method seconds bytes slices"),
        (zxtn.OutOfBudgetError(""), "predicted_seconds predicted_bytes"),
    ]:
        assert [name for name in names.split() if not hasattr(value, name)] == []
    assert arguments(zxtn.Circuit(1).append) == "name qubits * params controls"


def test_flags():
    (commands,) = (action for action in build_parser()._actions if isinstance(action, argparse._SubParsersAction))
    found = {name: set(parser._option_string_actions) - {"-h", "--help"} for name, parser in commands.choices.items()}
    assert found == {name: set(flags.split()) for name, flags in FLAGS.items()}


@pytest.mark.parametrize(("words", "keys"), KEYS)
def test_json_keys(words, keys, capsys):
    main([*words, "--json"])
    assert json.loads(capsys.readouterr().out).keys() == set(keys.split())


def test_json_keys_inside_a_comparison():
    data = zxtn.compare(QFT, FAULTY, explain=True).to_dict()
    assert data["differences"][0].keys() == {"a_lines", "b_lines", "qubits", "bits", "share"}
    assert data["steps"][0].keys() == {"stage", "before", "after", "unit", "error", "rules"}
    assert data["steps"][-1].keys() == {"plan", "seconds", "bytes", "outcome"}


def test_a_stored_diagram_file_still_opens():
    expected = (2 - 1j) / np.sqrt(2) * np.array([[1, 1], [1, -1]]) @ [[1, 1], [1, 3j]] @ np.diag([1, np.exp(0.3j)])
    np.testing.assert_allclose(zxtn.matrix(Path(__file__).parent / "stored/diagram-2.json"), expected, atol=1e-14)

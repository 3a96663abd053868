"""Writes a CasADi function as LLVM code that works on several points at once.

Each instruction of the function becomes a line or two, from a template in which ``{r}`` is the
register of the result, and ``{a}`` and ``{b}`` are those of the operands.
"""

import struct

import casadi as ca

from goldfish.errors import ModelError
from goldfish.runtime.lanes import LANES

_V = f"<{LANES} x double>"
"""The LLVM type of every value: a vector with one lane for each point."""
_BLOCK = 200
"""Instructions to a basic block. LLVM's time for a block grows faster than its length, so short
ones halve that for a long formula. The code runs as fast."""


def _constant(value: float) -> str:
    """A number in all lanes, in hexadecimal so that it keeps every bit."""
    bits = struct.unpack("<Q", struct.pack("<d", value))[0]
    return "<" + ", ".join([f"double 0x{bits:016X}"] * LANES) + ">"


_ZERO = _constant(0.0)
_ONE = _constant(1.0)


def _choice(test: str, yes: str = _ONE, no: str = _ZERO) -> str:
    """The template that gives `yes` in the lanes where a comparison holds, and else `no`."""
    return f"{{r}}c = fcmp {test}\n{{r}} = select <{LANES} x i1> {{r}}c, {_V} {yes}, {_V} {no}"


def _call(function: str, arity: int) -> str:
    """The template that calls a function of one or two operands."""
    operands = ", ".join([f"{_V} {{a}}", f"{_V} {{b}}"][:arity])
    return f"{{r}} = call {_V} @{function}({operands})"


_INTRINSICS = {
    "SQRT": ("sqrt", 1),
    "FABS": ("fabs", 1),
    "COPYSIGN": ("copysign", 2),
    "FMIN": ("minnum", 2),
    "FMAX": ("maxnum", 2),
}
"""CasADi's operations that LLVM has for whole vectors, with their names there and their arity."""

_UNARY = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
_LIBM = {
    **{name.upper(): (name, 1) for name in _UNARY},
    "POW": ("pow", 2),
    "CONSTPOW": ("pow", 2),
    "ATAN2": ("atan2", 2),
}
"""Likewise those that the C library computes, lane by lane."""

_TEMPLATES = {
    "ADD": f"{{r}} = fadd contract {_V} {{a}}, {{b}}",
    "SUB": f"{{r}} = fsub contract {_V} {{a}}, {{b}}",
    "MUL": f"{{r}} = fmul contract {_V} {{a}}, {{b}}",
    "DIV": f"{{r}} = fdiv {_V} {{a}}, {{b}}",
    "NEG": f"{{r}} = fneg {_V} {{a}}",
    "SQ": f"{{r}} = fmul contract {_V} {{a}}, {{a}}",
    "TWICE": f"{{r}} = fadd {_V} {{a}}, {{a}}",
    "INV": f"{{r}} = fdiv {_V} {_ONE}, {{a}}",
    "LT": _choice(f"olt {_V} {{a}}, {{b}}"),
    "LE": _choice(f"ole {_V} {{a}}, {{b}}"),
    "EQ": _choice(f"oeq {_V} {{a}}, {{b}}"),
    "NE": _choice(f"une {_V} {{a}}, {{b}}"),
    "NOT": _choice(f"oeq {_V} {{a}}, {_ZERO}"),
    "IF_ELSE_ZERO": _choice(f"une {_V} {{a}}, {_ZERO}", "{b}"),
    "SIGN": f"{{r}}s = call {_V} @llvm.copysign.v{LANES}f64({_V} {_ONE}, {_V} {{a}})\n"
    + _choice(f"une {_V} {{a}}, {_ZERO}", "{r}s"),
}
_TEMPLATES |= {
    op: _call(f"llvm.{name}.v{LANES}f64", arity) for op, (name, arity) in _INTRINSICS.items()
}
_TEMPLATES |= {op: _call(f"each_{name}", arity) for op, (name, arity) in _LIBM.items()}
_BY_CODE = {getattr(ca, f"OP_{op}"): template for op, template in _TEMPLATES.items()}


def _lane_by_lane(name: str, arity: int) -> str:
    """The function ``each_<name>``, which calls one of the C library's for each lane."""
    operands = "ab"[:arity]
    scalar_types = ", ".join(["double"] * arity)
    parameters = ", ".join(f"{_V} %{x}" for x in operands)
    lines = [
        f"declare double @{name}({scalar_types})",
        f"define internal {_V} @each_{name}({parameters}) {{",
    ]
    result = "undef"
    for lane in range(LANES):
        lines += [f"%{x}{lane} = extractelement {_V} %{x}, i32 {lane}" for x in operands]
        scalars = ", ".join(f"double %{x}{lane}" for x in operands)
        lines.append(f"%y{lane} = call double @{name}({scalars})")
        lines.append(f"%z{lane} = insertelement {_V} {result}, double %y{lane}, i32 {lane}")
        result = f"%z{lane}"
    return "\n".join([*lines, f"ret {_V} {result}", "}"])


def llvm_source(function: ca.Function) -> str:
    """The module of ``void kernel(double **in, double *out, long stride, long begin, long end)``.

    For the points ``begin <= q < end`` it reads ``in[k][q]`` and writes
    ``out[k * stride + q - begin]``. It may touch up to ``LANES - 1`` points past the end.
    """
    body = _loop_body(function)
    declarations = [
        _lane_by_lane(name, arity)
        for name, arity in sorted(set(_LIBM.values()))
        if f"@each_{name}(" in body
    ]
    for name, arity in _INTRINSICS.values():
        operand_types = ", ".join([_V] * arity)
        declarations.append(f"declare {_V} @llvm.{name}.v{LANES}f64({operand_types})")
    return "\n".join(declarations) + _LOOP.replace("BODY", body)


def _loop_body(function: ca.Function) -> str:
    """The function's instructions, for the `LANES` points from ``%q`` on."""
    body: list[str] = []
    registers: dict[int, str] = {}  # CasADi reuses its slots, but LLVM assigns a register once
    for k in range(function.n_instructions()):
        code = function.instruction_id(k)
        reads = function.instruction_input(k)
        writes = function.instruction_output(k)
        r = f"%r{k}"
        if k % _BLOCK == _BLOCK - 1:  # no stride is negative, but LLVM cannot know
            body += [f"{r}e = icmp eq i64 %stride, -{k}", f"br i1 {r}e, label %done, label %b{k}"]
            body.append(f"b{k}:")
        if code == ca.OP_OUTPUT:
            body += [
                f"{r}o = mul i64 %stride, {writes[1]}",
                f"{r}p = getelementptr double, ptr %target, i64 {r}o",
                f"store {_V} {registers[reads[0]]}, ptr {r}p, align 8",
            ]
            continue
        if code == ca.OP_CONST:
            r = _constant(function.instruction_constant(k))
        elif code == ca.OP_INPUT:
            body += [
                f"{r}a = getelementptr ptr, ptr %in, i64 {reads[1]}",
                f"{r}b = load ptr, ptr {r}a",
                f"{r}p = getelementptr double, ptr {r}b, i64 %q",
                f"{r} = load {_V}, ptr {r}p, align 8",
            ]
        elif code in _BY_CODE:
            body.append(_BY_CODE[code].format(r=r, a=registers[reads[0]], b=registers[reads[-1]]))
        else:
            raise ModelError(f"A formula uses CasADi's operation {code}, which cannot be compiled.")
        registers[writes[0]] = r
    return "\n".join(body)


_LOOP = f"""
define void @kernel(ptr noalias %in, ptr noalias %out, i64 %stride, i64 %begin, i64 %end) {{
entry:
br label %loop
loop:
%q = phi i64 [%begin, %entry], [%next, %latch]
%offset = sub i64 %q, %begin
%target = getelementptr double, ptr %out, i64 %offset
BODY
br label %latch
latch:
%next = add i64 %q, {LANES}
%more = icmp slt i64 %next, %end
br i1 %more, label %loop, label %done
done:
ret void
}}
"""

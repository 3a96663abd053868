"""Writes a CasADi function as LLVM code that works on several points at once."""

import struct

import casadi as ca

from goldfish.errors import ModelError
from goldfish.runtime.lanes import LANES

_V = f"<{LANES} x double>"


def _constant(value: float) -> str:
    bits = struct.unpack("<Q", struct.pack("<d", value))[0]
    return "<" + ", ".join([f"double 0x{bits:016X}"] * LANES) + ">"


_ZERO, _ONE = _constant(0.0), _constant(1.0)


def _choice(test: str, yes: str = _ONE, no: str = _ZERO) -> str:
    return f"{{r}}c = fcmp {test}\n{{r}} = select <{LANES} x i1> {{r}}c, {_V} {yes}, {_V} {no}"


def _call(function: str, count: int) -> str:
    return (
        f"{{r}} = call {_V} @{function}(" + ", ".join([f"{_V} {{a}}", f"{_V} {{b}}"][:count]) + ")"
    )


_INTRINSICS = {"SQRT": ("sqrt", 1), "FABS": ("fabs", 1), "COPYSIGN": ("copysign", 2)}
_INTRINSICS |= {"FMIN": ("minnum", 2), "FMAX": ("maxnum", 2)}
_UNARY = ("exp", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
_LIBM = {name.upper(): (name, 1) for name in _UNARY}
_LIBM |= {"POW": ("pow", 2), "CONSTPOW": ("pow", 2), "ATAN2": ("atan2", 2)}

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
_TEMPLATES |= {op: _call(f"llvm.{f}.v{LANES}f64", n) for op, (f, n) in _INTRINSICS.items()}
_TEMPLATES |= {op: _call(f"each_{f}", n) for op, (f, n) in _LIBM.items()}
_BY_CODE = {getattr(ca, f"OP_{op}"): template for op, template in _TEMPLATES.items()}


def _each(name: str, count: int) -> str:
    """A function that calls one of the C library's for each lane."""
    names = "ab"[:count]
    lines = [f"declare double @{name}({', '.join(['double'] * count)})"]
    lines.append(f"define internal {_V} @each_{name}({', '.join(f'{_V} %{x}' for x in names)}) {{")
    result = "undef"
    for k in range(LANES):
        lines += [f"%{x}{k} = extractelement {_V} %{x}, i32 {k}" for x in names]
        lines.append(f"%y{k} = call double @{name}({', '.join(f'double %{x}{k}' for x in names)})")
        lines.append(f"%z{k} = insertelement {_V} {result}, double %y{k}, i32 {k}")
        result = f"%z{k}"
    return "\n".join([*lines, f"ret {_V} {result}", "}"])


def llvm_source(function: ca.Function) -> str:
    """The module of ``void kernel(double **in, double *out, long stride, long begin, long end)``.

    For the points ``begin <= q < end`` it reads ``in[k][q]`` and writes
    ``out[k * stride + q - begin]``. It may touch up to ``LANES - 1`` points past the end.
    """
    body: list[str] = []
    registers: dict[int, str] = {}
    for k in range(function.n_instructions()):
        code, r = function.instruction_id(k), f"%r{k}"
        reads, writes = function.instruction_input(k), function.instruction_output(k)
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
    text = "\n".join(body)
    declarations = [_each(f, n) for f, n in sorted(set(_LIBM.values())) if f"@each_{f}(" in text]
    for name, count in _INTRINSICS.values():
        declarations.append(f"declare {_V} @llvm.{name}.v{LANES}f64({', '.join([_V] * count)})")
    return "\n".join(declarations) + _LOOP.replace("BODY", text)


_LOOP = f"""
define void @kernel(ptr noalias %in, ptr noalias %out, i64 %stride, i64 %begin, i64 %end) {{
entry:
br label %loop
loop:
%q = phi i64 [%begin, %entry], [%next, %loop]
%offset = sub i64 %q, %begin
%target = getelementptr double, ptr %out, i64 %offset
BODY
%next = add i64 %q, {LANES}
%more = icmp slt i64 %next, %end
br i1 %more, label %loop, label %done
done:
ret void
}}
"""

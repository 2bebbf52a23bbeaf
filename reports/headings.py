"""Names as a paper would set them: example2 with c=-1e6 is "Example 2, c = −10⁶"."""

import re

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_GREEK = {
    "alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "eps": "ε", "epsilon": "ε",
    "theta": "θ", "kappa": "κ", "mu": "μ", "nu": "ν", "pi": "π", "rho": "ρ", "sigma": "σ",
    "tau": "τ", "omega": "ω",
}  # fmt: skip
_SCIENTIFIC = re.compile(r"(-?)([0-9]+\.?[0-9]*)[eE]([-+]?[0-9]{1,3})")
# Only where nothing binds more tightly: 1/2*pi must not become 1/2π.
_COEFFICIENT = re.compile(r"(^-?|\(-?)([0-9.]+)\*(?=[^\W\deE])")
_WHOLE_POWER = re.compile(r"(?<=[^\W\d]|\))\^([0-9]+)(?![\w.^]|\*\*)")


def heading(name: str, case: str) -> str:
    name = re.sub(r"^example([1-5])$", r"Example \1", name)
    return f"{name}, {settings_text(case)}" if case else name


def relu_name(power: str) -> str:
    return "ReLU" if power == "1" else f"ReLU{power.translate(_SUPERSCRIPTS)}"


def network_name(label: str, neurons: str) -> str:
    """oga[power=3] as oga (ReLU³), and oga (paper) as oga (ReLU², paper)."""
    spec, _, remark = label.removesuffix(")").partition(" (")
    solver, _, options = spec.removesuffix("]").partition("[")
    kept = [one for one in options.split(",") if not one.startswith(("power=", "activation="))]
    spec = f"{solver}[{','.join(kept)}]" if any(kept) else solver
    is_news = remark and not remark.startswith("ReLU")
    return f"{spec} ({neurons}, {remark})" if is_news else f"{spec} ({neurons})"


def settings_text(case: str) -> str:
    """k=2*pi,c=-1 as k = 2π, c = −1."""
    settings = (setting.partition("=") for setting in re.split(r",(?=\w+=)", case))
    return ", ".join(f"{value_text(name)} = {value_text(value)}" for name, _, value in settings)


def value_text(value: str) -> str:
    if match := _SCIENTIFIC.fullmatch(value):
        sign, mantissa, exponent = match.groups()
        return sign.replace("-", "−") + power_of_ten(mantissa, int(exponent))
    value = _WHOLE_POWER.sub(lambda power: power[1].translate(_SUPERSCRIPTS), value)
    value = re.sub(r"\b[a-z]+\b", lambda word: _GREEK.get(word[0], word[0]), value)
    value = _COEFFICIENT.sub(r"\1\2", value).replace("**", "^")
    return value.replace("*", "·").replace("-", "−")


def power_of_ten(mantissa: str, exponent: int) -> str:
    power = "10" + str(exponent).translate(_SUPERSCRIPTS)
    return power if mantissa == "1" else f"{mantissa}×{power}"


def scientific(value: float, digits: int = 2) -> str:
    """For prose and plots: 3.2×10⁻⁴, but 0.032 and 32."""
    if value == 0 or 0.01 <= abs(value) < 1e4:
        return f"{float(f'{value:.{digits}g}'):g}".replace("-", "−")
    mantissa, _, exponent = f"{abs(value):.{digits - 1}e}".partition("e")
    sign = "−" if value < 0 else ""
    return sign + power_of_ten(f"{float(mantissa):g}", int(exponent))

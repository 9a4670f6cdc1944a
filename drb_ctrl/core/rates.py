"""The conventions that turn a decay rate into an error rate."""

import math

from drb_schemas.notices import Interval


def full_error(num_qubits: int) -> float:
    """r where p = 0: (4ⁿ−1)/4ⁿ."""
    return 1 - 0.25**num_qubits


def error_rate(rate: float, num_qubits: int) -> float:
    """r, the entanglement infidelity, where p = exp(−rate)."""
    return full_error(num_qubits) * -math.expm1(-rate)


def error_interval(rates: tuple[float, float], num_qubits: int) -> Interval:
    """An interval for the rate, as one for r."""
    return error_rate(rates[0], num_qubits), error_rate(rates[1], num_qubits)


def average_infidelity(r: float, num_qubits: int) -> float:
    """The average gate infidelity that goes with r."""
    return r / (1 + 0.5**num_qubits)


def per_qubit(r: float, num_qubits: int) -> float:
    """1−(1−r)^(1/n)."""
    return -math.expm1(math.log1p(-r) / num_qubits) if r < 1 else 1.0

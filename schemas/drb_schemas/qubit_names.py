"""The names that a qubit goes by: its label in any letter case, and at most one bare number."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence


def _label_numbers(labels: Iterable[str]) -> dict[str, int]:
    """The number in each label that holds just one, unless another label holds the same."""
    digits = {label: re.findall(r"[0-9]+", label) for label in labels}
    numbers = {
        label: int(found[0])
        for label, found in digits.items()
        if len(found) == 1 and len(found[0]) <= 5
    }
    holders = Counter(numbers.values())
    return {label: number for label, number in numbers.items() if holders[number] == 1}


def default_indices(labels: Sequence[str]) -> dict[str, int]:
    """Each label's number if all have distinct ones, and otherwise its position."""
    numbers = _label_numbers(labels)
    if len(numbers) == len(labels):
        return numbers
    return {label: position for position, label in enumerate(labels)}


def labels_by_name(hardware: Mapping[str, int], *, has_indices: bool) -> dict[str, str]:
    """The label that each name stands for, with the names in lower case.

    A bare number is the one in a qubit's label: 3 is Q3. A qubit whose label has no number of its
    own goes by its hardware index, and so does every qubit of a device that gives its indices.
    An index that is the number in another qubit's label never counts.
    """
    by_number = {str(number): label for label, number in _label_numbers(hardware).items()}
    # Q3 keeps its number beside a label such as A3.
    by_number |= {label[1:]: label for label in hardware if re.fullmatch(r"[Qq]\d+", label)}
    by_index = {
        str(index): label
        for label, index in hardware.items()
        if by_number.get(str(index), label) == label
    }
    by_label = {label.casefold(): label for label in hardware}
    if has_indices:
        return by_index | by_label
    numbered = set(by_number.values())
    unnumbered = {index: label for index, label in by_index.items() if label not in numbered}
    return unnumbered | by_number | by_label

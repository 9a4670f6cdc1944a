"""Seeded designs over every sampler and protocol, and a digest of each one's circuits.

It uses only names that the first release has. `seeded_designs.json` is what
`python -m tests.formats.seeded_designs` prints with that release on the path.
"""

import hashlib
import json
import sys
import tempfile
from pathlib import Path

import drb_ctrl
from tests.ctrl.families import CASES, RING, own_sampler

# Directed edges, two kinds of entangler, exclusive edges, own indices and error rates.
DIRECTED = Path(__file__).parent / "v1/device.yaml"
PAIRS = [["Q0", "Q1"], ["Q2", "Q3"]]
PROTOCOLS = ("direct", "clifford", "binary", "mirror")

DESIGNS = {f"{p}, {name}": (RING, own | {"protocol": p}) for (p, name), own in CASES.items()}
for protocol in PROTOCOLS:
    uneven = {"qubits": [["Q3"], ["Q1", "Q0"]], "crosstalk": True}
    DESIGNS[f"{protocol}, groups"] = (RING, {"protocol": protocol, "qubits": PAIRS})
    DESIGNS[f"{protocol}, crosstalk"] = (RING, {"protocol": protocol} | uneven)
    DESIGNS[f"{protocol}, directed"] = (DIRECTED, {"protocol": protocol})
    DESIGNS[f"{protocol}, default depths"] = (
        DIRECTED,
        {"protocol": protocol, "qubits": ["middle", "right"], "depths": None, "circuits": 1},
    )
for layers in ("two-step", "colours", "alternating", "routed"):
    DESIGNS[f"direct, {layers}, directed"] = (DIRECTED, {"layers": layers})
for name, (device, settings) in {
    "sx": (RING, {"qubits": ["Q2"], "interleave": "sx"}),
    "cz with crosstalk": (RING, {"qubits": PAIRS, "interleave": "cz", "crosstalk": True}),
    "ecr": (DIRECTED, {"qubits": ["middle", "left"], "interleave": "ecr"}),
}.items():
    DESIGNS[f"clifford, interleaved {name}"] = (device, {"protocol": "clifford"} | settings)
DESIGNS["direct, zeros in a register"] = (DIRECTED, {"target": "zeros", "declare_register": True})


def digest(name, folder):
    """Of the bytes of the table, and of every program in the table's order."""
    device, settings = DESIGNS[name]
    experiment = drb_ctrl.Experiment(**{"depths": [0, 2, 6], "circuits": 2, "seed": 7} | settings)
    sampler = own_sampler if experiment.layers == "custom" else None
    design = drb_ctrl.design(device, folder, experiment, sampler=sampler)
    total = hashlib.sha256((folder / "circuits.csv").read_bytes())
    for row in design.circuits:
        total.update((folder / "qasm" / f"{row.circuit}.qasm").read_bytes())
    return total.hexdigest()[:24]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        digests = {name: digest(name, Path(root, str(k))) for k, name in enumerate(DESIGNS)}
    json.dump(digests, sys.stdout, indent=1)

from .epsilon import layer_infidelities as layer_infidelities
from .exact import exact_decay as exact_decay
from .gate_sets import GateSet as GateSet
from .gate_sets import transfer_matrix as transfer_matrix

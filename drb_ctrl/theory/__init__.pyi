from .epsilon import layer_gates as layer_gates
from .epsilon import layer_infidelities as layer_infidelities
from .exact import exact_decay as exact_decay
from .exact import r_matrix as r_matrix
from .gate_sets import GateSet as GateSet
from .gate_sets import transfer_matrix as transfer_matrix
from .stochastic import error_weights as error_weights
from .stochastic import success_routes as success_routes

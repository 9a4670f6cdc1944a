"""The distributions that layers are drawn from. A new one is a file here and a row below."""

from drb_ctrl.circuits.samplers.base import Sampler
from drb_ctrl.circuits.samplers.colours import AlternatingColours, RandomColours
from drb_ctrl.circuits.samplers.edge_grab import EdgeGrab, TwoStep, Universal
from drb_ctrl.circuits.samplers.listed import Listed
from drb_ctrl.circuits.samplers.routed import Routed

SAMPLERS: dict[str, type[Sampler]] = {
    "edge-grab": EdgeGrab,
    "two-step": TwoStep,
    "colours": RandomColours,
    "alternating": AlternatingColours,
    "routed": Routed,
    "universal": Universal,
    "list": Listed,
}

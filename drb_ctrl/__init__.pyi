from .circuits.generate import design as design
from .circuits.storage import Design as Design
from .interop.qiskit_device import import_device as import_device
from .interop.sources import analyze as analyze
from .runs.session import resume as resume
from .runs.session import run as run

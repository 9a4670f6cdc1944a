"""Programs in, timed bits out: the controller, its link and its backends. Knows nothing of RB."""

import logging

logging.getLogger(__name__).addHandler(logging.NullHandler())

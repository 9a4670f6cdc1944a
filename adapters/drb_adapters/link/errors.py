"""The ways in which talking to a controller fails, each with its own remedy."""

from drb_schemas.errors import DrbError, InputError


class LinkError(DrbError):
    """The controller did not do what was asked."""


class Absent(LinkError):
    """Nothing answers at the endpoint."""


class Busy(LinkError):
    """Another client holds the lease."""


class Refused(LinkError):
    """The controller does not admit this client, or this request."""


class WrongVersion(LinkError):
    """The two sides share no version of the protocol."""


class WrongDevice(LinkError, InputError):
    """The controller serves another device than the one that the circuits are for."""


class Restarted(LinkError):
    """The controller has started anew, and has lost its programs and jobs."""


class LeaseLost(LinkError):
    """The lease lapsed, and another client took it."""


class NoJob(LinkError):
    """The controller never got the job, or has released it."""


class Cancelled(DrbError):
    """The caller cancelled before there was anything to return."""

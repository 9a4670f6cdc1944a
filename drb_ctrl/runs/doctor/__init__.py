"""`drb doctor`: a short acceptance run against any controller."""

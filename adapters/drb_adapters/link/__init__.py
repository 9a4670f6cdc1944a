"""The ZeroMQ link: a client, and a controller that serves a backend."""

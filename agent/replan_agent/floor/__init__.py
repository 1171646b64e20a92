"""The floor's state, a pure function of the log: no sockets, no clock."""

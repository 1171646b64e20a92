"""Trade-offs between measures, and the delays on purpose that idle time needs."""

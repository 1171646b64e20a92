"""The live loop: threads, clocks, and the transaction that ties an event to its effects."""

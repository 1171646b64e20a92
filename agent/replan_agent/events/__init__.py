"""The kinds of event, and reading them."""

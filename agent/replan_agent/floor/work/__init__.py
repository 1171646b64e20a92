"""The record of work. An order keeps its facts in the order of time, and its lots follow from them."""

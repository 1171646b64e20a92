"""What is said to people, as codes with parameters. It lies in the lowest package so that all can use it."""

from replan_solver.messages.catalogue import LANGUAGES, Language, catalogue
from replan_solver.messages.text import Text, as_text, first_of, several

__all__ = ["LANGUAGES", "Language", "Text", "as_text", "catalogue", "first_of", "several"]

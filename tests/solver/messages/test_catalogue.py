"""Every code that the source uses is in each catalogue, with the parameters that it is given."""

import ast
import copy
import json
import re
from string import Formatter

import pytest

from replan_solver.messages import LANGUAGES, Text, as_text, catalogue, first_of, several
from replan_solver.messages.catalogue import singulars
from tests.servers import ROOT

SOURCE = [file for folder in ("solver", "agent", "adapters") for file in sorted((ROOT / folder).rglob("*.py"))]
TREES = {file: ast.parse(file.read_text(encoding="utf-8")) for file in SOURCE}
ENGLISH = {code: template for code, template in catalogue("en").items() if not code.endswith("=1)")}


def fields_of(template):
    return {(name, conversion, form) for _, name, form, conversion in Formatter().parse(template) if name}


def codes_in(node):
    """A code is written out, chosen from two that are, or ends in a variable: `f"state.{state}"`."""
    if isinstance(node, ast.IfExp):
        return codes_in(node.body) + codes_in(node.orelse)
    if isinstance(node, ast.JoinedStr):
        pattern = "".join(re.escape(it.value) if isinstance(it, ast.Constant) else r"\w+" for it in node.values)
        return [code for code in ENGLISH if re.fullmatch(pattern, code)] or [ast.unparse(node)]
    return [node.value] if isinstance(node, ast.Constant) else []


def uses():
    for file, tree in TREES.items():
        for call in ast.walk(tree):
            if isinstance(call, ast.Call) and getattr(call.func, "id", None) == "Text" and call.args:
                names = {it.arg for it in call.keywords}
                yield from ((f"{file.name}:{call.lineno}", code, names) for code in codes_in(call.args[0]))


def test_every_code_that_is_used_is_in_the_catalogue_and_gets_its_parameters():
    for where, code, given in uses():
        assert code in ENGLISH, where
        assert None in given or {name for name, _, _ in fields_of(ENGLISH[code])} <= given, where


def test_the_catalogue_holds_nothing_that_is_not_used():
    words = {it.value for tree in TREES.values() for it in ast.walk(tree) if isinstance(it, ast.Constant)}
    assert ENGLISH.keys() - words - {code for _, code, _ in uses()} == set()


@pytest.mark.parametrize("language", LANGUAGES[1:])
def test_each_language_has_every_code_with_the_same_parameters(language):
    other = catalogue(language)
    assert other.keys() ^ ENGLISH.keys() == set()
    for code, template in other.items():
        assert {it[0] for it in fields_of(template)} == {it[0] for it in fields_of(ENGLISH[code])}, code


@pytest.mark.parametrize("language", LANGUAGES)
def test_templates_use_only_what_the_board_can_fill_in(language):
    for code, template in catalogue(language).items():
        for name, conversion, form in fields_of(template):
            assert name.isidentifier() and (conversion, form) in ((None, ""), ("r", ""), (None, ",")), code


def test_a_singular_has_the_parameters_of_its_code_but_the_one():
    assert len(singulars("en")) == len(catalogue("en")) - len(ENGLISH)
    for code, (name, template) in singulars("en").items():
        assert fields_of(ENGLISH[code]) ^ fields_of(template) == {(name, None, "")}, code


def test_one_piece_is_singular_and_keeps_its_code():
    one, two = (Text("task.lost", task="W cut", pieces=pieces) for pieces in (1, 2))
    assert (one, two) == ("W cut lost 1 piece", "W cut lost 2 pieces")
    assert one.as_data() == {"code": "task.lost", "params": {"task": "W cut", "pieces": 1}}
    assert one.in_language("zh") == two.in_language("zh").replace("2", "1")


def test_a_message_is_english_and_survives_json_and_copying():
    text = several([Text("verbatim", text="{a}", nearest="b").at("id").at("order"), "as it is"])
    assert text == "order.id: {a}; did you mean 'b'?; as it is"
    for twin in (as_text(json.loads(json.dumps(text.as_data()))), copy.deepcopy(text)):
        assert (twin.as_data(), twin.in_language("zh")) == (text.as_data(), "order.id：{a}；是否指 'b'？；as it is")
    assert first_of("abc", 2) == "a, b and 1 more"

import json
from pathlib import Path

import pytest

from replan_adapters.files import read_shop
from replan_solver import InputError, parse_shop
from replan_solver.shop import schema
from tests.outside_checker import outside_checker

SHOPS = Path(__file__).parents[3] / "config" / "shops"
DOCUMENT = {
    "start": "2026-03-02T06:00:00",
    "machines": [{"id": "Säge"}],
    "products": [{"id": "007", "operations": [{"id": "10", "time": {"Säge": 1.5}}]}],
}
TEXTS = {
    "json": json.dumps(DOCUMENT, ensure_ascii=False, indent=1),
    "toml": """start = 2026-03-02T06:00:00
[[machines]]
id = "Säge"
[[products]]
id = "007"
operations = [{id = 10, time = {"Säge" = 1.5}}]
""",
    "yaml": """start: 2026-03-02 06:00:00
machines: [{id: Säge}]
products:
  - {id: 007, operations: [{id: 10, time: {Säge: 1.50}}]}
""",
}
ALIAS_FLOOD = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(25))


def written(folder, name, text, encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("suffix", TEXTS)
def test_every_format_and_encoding_gives_the_same_shop(tmp_path, suffix, encoding):
    for name in (f"shop.{suffix}", "shop.txt"):
        path = written(tmp_path, name, TEXTS[suffix].replace("\n", "\r\n"), encoding)
        assert read_shop(path) == parse_shop(DOCUMENT)


def test_yaml_keeps_names_as_written(tmp_path):
    names = ["007", "no", "on", "true", "06:00", "1.10", "1.5", "1e3", "0x1F", "1_000", "2026-03-02", "12"]
    text = f"""
machines:
  - &first {{id: M, groups: [{", ".join(names)}], priority_order: no}}
  - {{<<: *first, id: N}}
changeovers:
  - {{on: [no], times: {{007: {{1.10: 5}}}}}}
products: []
orders:
"""
    shop = read_shop(written(tmp_path, "shop.yml", text))
    assert [(machine.id, list(machine.groups), machine.priority_order) for machine in shop.machines] == [
        ("M", names, False),
        ("N", names, False),
    ]
    assert shop.changeovers[0].times == {"007": {"1.10": 5}}


@pytest.mark.parametrize(
    ("name", "text", "fault"),
    [
        ("a.json", " \n", "is empty"),
        ("a.json", "[]", "must be keys with values"),
        ("a.json", '{\n "a": 1\n "b": 2}', "line 3, column 2: is not valid JSON"),
        ("a.json", '{"a": [1,]}', "is not valid JSON: remove the comma"),
        ("a.json", '{"a": {"b": "a"},\n "b": 1, "a": 2}', "line 2, column 10: the key 'a' is given twice"),
        ("a.json", "[" * 40 + "]" * 40, "is nested more than 32 levels deep"),
        ("a.json", "[" * 100_000, "is nested more than 32 levels deep"),
        ("a.json", "[" + "9" * 5000 + "]", "has a number with thousands of digits"),
        ("a.toml", "a = 1\na = 2\n", "line 2, column 6: is not valid TOML"),
        ("a.toml", "a = " + "[" * 100_000, "is nested more than 32 levels deep"),
        ("a.toml", "a =\xa01\n", "line 1 has a no-break space"),
        ("a.yaml", "a:\xa01\nb: 2\n", "line 1 has a no-break space"),
        ("a.yaml", "a: 1\nb: 2\na: 3\n", "line 3, column 1: the key 'a' is given twice"),
        ("a.yaml", "a:\n\tb: 1\n", "line 2, column 1: is not valid YAML: indent with spaces"),
        ("a.yaml", "a: 1\nb: \x01\n", "line 2, column 4: is not valid YAML"),
        ("a.yaml", "a: 1\n---\na: 2\n", "line 2, column 1: a second document"),
        ("a.yaml", "a: &a [*a]\n", "line 1, column 8: this * names no anchor"),
        ("a.yaml", "a: !include b.yaml\n", "tags are not supported"),
        ("a.yaml", "[" * 500, "is nested more than 32 levels deep"),
        ("a.yaml", ALIAS_FLOOD, "once its aliases are expanded"),
        ("a.fjs", "jobs machines\n", "line 1: must give the number of jobs"),
        ("a.fjs", "1 2\n1 1 3 5\n", "line 2, column 5: a machine in job 1 must be a whole number from 0 to 2"),
        ("a.fjs", "2 2\n1 1 1 5\n", "the file ends where the number of operations of job 2 should follow"),
        ("a.fjs", "1 2\n1 1 1 5\n1 1 1 5\n", "line 3, column 1: there is more after"),
        ("a.fjs", "1 2\n1 2 0 5 2 5\n", "machines are numbered from 0 to 2"),
    ],
    ids=lambda value: value[:24],
)
def test_a_faulty_file_is_named_with_its_cause(tmp_path, name, text, fault):
    path = written(tmp_path, name, text)
    with pytest.raises(InputError) as error:
        read_shop(path)
    [message] = error.value.faults
    assert message.startswith(f"{path}: ")
    assert fault in message


def test_a_code_page_is_not_guessed(tmp_path):
    with pytest.raises(InputError, match="line 2, column 18: is not UTF-8 text; save the file as UTF-8"):
        read_shop(written(tmp_path, "shop.yaml", TEXTS["yaml"], "cp1252"))


def test_a_missing_or_oversized_file(tmp_path):
    path = tmp_path / "shop.json"
    with pytest.raises(InputError, match="cannot be read: No such file"):
        read_shop(path)
    with path.open("wb") as file:
        file.truncate(65 * 2**20)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        read_shop(path)


def test_fjsplib_machines_count_from_one_or_zero(tmp_path):
    shop = read_shop(written(tmp_path, "one.txt", "1 2 1.5\n2  2 1 5 2 6  1 2 7\n"))
    assert shop == read_shop(written(tmp_path, "zero.fjs", "1 2\n2  2 0 5 1 6  1 1 7\n"))
    assert [operation.time for operation in shop.products[0].operations] == [{"M1": 5, "M2": 6}, {"M2": 7}]


def test_fjsplib_files_read_as_the_independent_checker_reads_them(test_data):
    paths = sorted((test_data / "fjsp").glob("*.fjs"))
    assert paths
    for path in paths:
        assert read_shop(path) == parse_shop(outside_checker(test_data).read_problem(path))


def test_the_commented_examples_use_every_field():
    def given(value):
        if isinstance(value, schema.Record):
            for name in value.model_fields_set:
                yield type(value), name
                yield from given(getattr(value, name))
        elif isinstance(value, tuple):
            for item in value:
                yield from given(item)

    used = set(given(tuple(read_shop(SHOPS / name) for name in ("example.yaml", "whole-shop.yaml"))))
    records = [record for record in schema.Record.__subclasses__() if record.__module__ == schema.__name__]
    assert {(record, name) for record in records for name in record.model_fields} == used

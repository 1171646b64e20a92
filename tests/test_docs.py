import re

import pytest

from replan_agent.events.kinds import PUBLIC
from tests.servers import ROOT

PACKAGES = ("solver/replan_solver", "agent/replan_agent", "adapters/replan_adapters")
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("config/**/*.md")])


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors_of(target), f"{file}#{anchor}"


@pytest.mark.parametrize("package", PACKAGES)
def test_the_architecture_accounts_for_every_folder(package):
    page = (ROOT / "docs/design/architecture.md").read_text()
    section = page.split(f"## `{package}`")[1].split("\n## ")[0]
    folders = {it.parent.relative_to(ROOT / package).as_posix() for it in (ROOT / package).glob("*/**/__init__.py")}
    assert set(re.findall(r"`([\w/]+)/`", section)) - {"web/assets", "files/mappings"} == folders


@pytest.mark.parametrize("package", PACKAGES)
def test_few_modules_lie_outside_a_folder(package):
    assert len([it for it in (ROOT / package).glob("*.py") if not it.name.startswith("__")]) <= 8


def test_the_files_that_contributing_names_exist():
    names = re.findall(r"`([\w/.]+\.(?:py|toml|md|yaml|js))`", (ROOT / "CONTRIBUTING.md").read_text())
    folders = [*PACKAGES, "."]
    assert names
    assert [name for name in names if not any((ROOT / folder / name).exists() for folder in folders)] == []


def test_every_type_of_event_is_in_the_reference():
    page = (ROOT / "docs/reference/events.md").read_text()
    assert [type_ for type_ in PUBLIC if f"`{type_}`" not in page] == []

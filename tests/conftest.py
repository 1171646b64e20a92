"""What all tests share: the folder of outside data, the servers, and the rule that CI skips nothing."""

import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.servers"] if Path(__file__).with_name("servers.py").exists() else []

_NO_TEST_DATA = "REPLAN_TEST_DATA does not name the folder of outside test data"


def pytest_addoption(parser: pytest.Parser) -> None:
    rule = "fail every test that would be skipped, unless it needs the outside data and that folder is absent"
    parser.addoption("--no-skips", action="store_true", help=rule)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item):
    return _fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector: pytest.Collector):
    return _fail_if_skipped((yield), collector.config)


def _fail_if_skipped(report, config: pytest.Config):
    """Changing the report where it is made works in xdist's workers too."""
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("--no-skips"):
        reason = report.longrepr[-1]
        # The outside data is no part of the repository, so not everyone has it.
        if _test_data_folder() or not reason.endswith(_NO_TEST_DATA):
            report.outcome = "failed"
            report.longrepr = f"--no-skips forbids this: {reason}"
    return report


def _test_data_folder() -> Path | None:
    folder = os.environ.get("REPLAN_TEST_DATA")
    return Path(folder).resolve() if folder and Path(folder).is_dir() else None


@pytest.fixture(scope="session")
def test_data() -> Path:
    """The folder of benchmark instances, standards' files and the independent plan checker."""
    return _test_data_folder() or pytest.skip(_NO_TEST_DATA)

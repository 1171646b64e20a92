"""What all tests share: the folder of outside data, the servers, and the rule that CI skips nothing."""

import os
from pathlib import Path

import pytest

pytest_plugins = ["tests.servers"] if Path(__file__).with_name("servers.py").exists() else []


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--no-skips", action="store_true", help="fail every test that would be skipped")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item):
    return _fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report(collector: pytest.Collector):
    return _fail_if_skipped((yield), collector.config)


def _fail_if_skipped(report, config: pytest.Config):
    """Changing the report where it is made works in xdist's workers too."""
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"--no-skips forbids this: {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def test_data() -> Path:
    """The folder of benchmark instances, standards' files and the independent plan checker."""
    folder = os.environ.get("REPLAN_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("REPLAN_TEST_DATA does not name the folder of outside test data")
    return Path(folder).resolve()

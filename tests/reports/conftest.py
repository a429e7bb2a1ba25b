import pytest

from tests.reports.page import Page


@pytest.fixture
def report(cli, tmp_path):
    def make(*recordings):
        result = cli("report", *recordings, "-o", tmp_path / "report.html")
        assert result.returncode == 0, result.stderr
        page = Page((tmp_path / "report.html").read_text("utf-8"))
        page.warnings = result.stderr
        return page

    return make

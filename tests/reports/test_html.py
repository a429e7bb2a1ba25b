import base64
import re

import numpy as np
from defusedxml import ElementTree

from arousal_rt.reports.html import element, figure, plot_text, section, table, write_report

MARKUP = '<script>alert("x")</script>'


def test_text_is_escaped_wherever_it_stands(tmp_path):
    path = tmp_path / "report.html"
    write_report(
        path, MARKUP, MARKUP, section(MARKUP, table([MARKUP], [[MARKUP]], MARKUP)), element("p", title=MARKUP)
    )
    page = path.read_text(encoding="utf-8")
    assert "<script" not in page
    assert page.count("&lt;script&gt;alert(&quot;x&quot;)") == 8


def test_cells_show_numbers_briefly_and_missing_values_as_a_dash():
    row = [0.5, np.float32(12.345), 1234.56, np.int64(7), None, np.nan]
    cells = re.findall(r"<td[^>]*>(.*?)</td>", table("abcdef", [row]))
    assert cells == ["0.500", "12.3", "1235", "7", "–", "–"]


def test_any_label_survives_in_a_figure():
    markup = figure(lambda canvas: canvas.subplots().set_title(plot_text("$\\no$ <b> 被験者\x00")), "Caption")
    image = ElementTree.fromstring(base64.b64decode(re.search(r'base64,([^"]+)', markup)[1]))
    assert "$\\no$ <b> 被験者" in "".join(image.itertext())

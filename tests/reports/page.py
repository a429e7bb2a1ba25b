"""Reading a report as its reader does."""

import base64
from html.parser import HTMLParser


class Page(HTMLParser):
    """A report's text, its tables as lists of dicts, its figures as SVG, and the tags that it uses."""

    def __init__(self, markup):
        super().__init__()
        self.text, self.figures, self.tags, self._tables, self._cell = "", [], set(), [], False
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._cell = tag in ("td", "th")
        if tag == "img":
            self.figures.append(
                base64.b64decode(dict(attributes)["src"].removeprefix("data:image/svg+xml;base64,")).decode()
            )
        elif tag == "table":
            self._tables.append([])
        elif tag == "tr":
            self._tables[-1].append([])

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self._tables[-1][-1].append(data)

    def rows(self, first, which=0):
        """The rows of a table whose header begins with `first`, by their first cell."""
        return {row[first]: row for row in self.table(first, which)}

    def table(self, first, which=0):
        """The same as a list, for a table whose rows may begin alike."""
        header, *body = [table for table in self._tables if table[0][0] == first][which]
        return [dict(zip(header, row, strict=True)) for row in body]

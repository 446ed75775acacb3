"""A small kit for results: one offline HTML page, and the files that go beside it.

page = Page("Availability", "4,000 approaches")
page.tiles(Tile("GAST F", "99.2 %", "of the approaches", "good"))
page.heading("Bounds")
page.figure({"data": [{"x": x, "y": y, "line": {"color": service_colour("gast-f")}}]}, "VPL", "A caption.")
page.table(["Service", "Epochs"], [["gast-f", 3600]])
page.write(Path("page.html"))
"""

from gbas.pages.figures import Figure, Markup
from gbas.pages.files import check_targets, replacing, write_csv, write_json, write_text
from gbas.pages.page import Page, Plot, Tile, Tone
from gbas.pages.palette import BAD, GOOD, GREY, INK, PALETTE, WARNING, service_colour, translucent

__all__ = [
    "BAD", "GOOD", "GREY", "INK", "PALETTE", "WARNING", "Figure", "Markup", "Page", "Plot", "Tile", "Tone",
    "check_targets", "replacing", "service_colour", "translucent", "write_csv", "write_json", "write_text",
]  # fmt: skip

"""Which of a band's signals is used, when a receiver tracks several."""

PRIORITY: dict[tuple[str, str], str] = {
    ("G", "1"): "C",  # GBAS corrects the C/A code, and the others are biased against it.
    ("G", "2"): "WPYLSXCD",
    ("G", "5"): "QXI",
    ("E", "1"): "CXB",
    ("E", "5"): "QXI",
    ("E", "7"): "QXI",
}
"""Per system and band, RINEX tracking letters from best to worst. The best with code and phase wins."""

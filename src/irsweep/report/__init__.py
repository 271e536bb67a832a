"""Figures, the claims audit and the HTML report, all made from summaries."""

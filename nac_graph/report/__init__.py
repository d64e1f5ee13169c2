"""Results as HTML: the report, and the short view in a notebook."""

from nac_graph.report.page import Origin, render_notebook_view, render_report

__all__ = ["Origin", "render_notebook_view", "render_report"]

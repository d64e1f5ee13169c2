"""HTML from plain text, arrays and charts: the report, and the short view in a notebook."""

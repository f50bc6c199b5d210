"""The HTML report and the closing summary, written from the tables and figures."""

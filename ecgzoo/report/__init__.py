"""One recording's prediction as text for the terminal, as CSV files and as an HTML page."""

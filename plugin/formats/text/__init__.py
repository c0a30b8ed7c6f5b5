"""The one reader of text, numbers, dates and tables, and the writer of tables."""

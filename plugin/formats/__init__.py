"""File formats: a folder for each kind of data, on one reader of text and tables."""

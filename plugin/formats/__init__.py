"""File formats, a module each, on one reader of text and one of tables."""

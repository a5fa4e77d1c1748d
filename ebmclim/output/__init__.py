"""From Datasets to figures, text and files."""

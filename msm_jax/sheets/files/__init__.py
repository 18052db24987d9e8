"""Text files and workbooks as cells, and cells as files."""

"""The one reader of tables, and the rules by which cells become numbers, labels and features."""

from patrees._tables.columns import to_feature, to_numbers
from patrees._tables.names import describe_row, find_column
from patrees._tables.reader import column_names, read_table

__all__ = ["column_names", "describe_row", "find_column", "read_table", "to_feature", "to_numbers"]

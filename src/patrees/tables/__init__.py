"""The one reader of tables, and the rules by which cells become numbers, groups and features."""

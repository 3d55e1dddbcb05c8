"""Reads the sheets of .xlsx and .ods workbooks as the rows of a table, with each cell as its writer sees it."""

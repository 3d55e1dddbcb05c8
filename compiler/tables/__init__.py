"""Reads a brief spec: k, r and a table of groups, as text or as a sheet of a workbook.

    text, workbook -> rows -> layout (counts, header, remarks) -> columns -> values -> contents -> spec, or subsystems

Every line, and every word of a header, is understood or else named in a message.
"""

"""Reads a table, as text or as a sheet of a workbook: a brief spec, or an equipment list.

    text, workbook -> rows -> layout (counts, header) -> columns -> units -> values -> contents -> spec, or subsystems

Every text is used, or else shown as not used. The words of each language are in `words/`.
"""

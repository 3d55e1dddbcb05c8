"""A plant: a system whose parts are systems, joined by a block diagram. Three kinds of system exist only as blocks."""

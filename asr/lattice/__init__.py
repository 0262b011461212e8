"""Word lattices: reading, rescoring, decomposition, confusion networks and combination."""

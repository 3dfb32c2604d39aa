"""CSTNU Tool's GraphML."""

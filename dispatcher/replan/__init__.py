"""What is left of a run: its edits, its proof, and the one outlook. Nothing here does I/O."""

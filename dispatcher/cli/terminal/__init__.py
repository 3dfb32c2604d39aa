"""What the commands print: text and JSON, results, and the live view of a run."""

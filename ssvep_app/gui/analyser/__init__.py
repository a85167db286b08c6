"""The desktop analyser. Its arithmetic is in `analysis.workspace` and in the preprocessing core."""

"""The desktop analyser. Its arithmetic is in `analysis.desk` and in the preprocessing core."""

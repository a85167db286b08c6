"""Jobs that join recordings and streams to the preprocessing core."""

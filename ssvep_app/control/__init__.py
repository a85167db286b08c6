"""Live control: decisions from a running signal, and the protocol that feeds them back."""

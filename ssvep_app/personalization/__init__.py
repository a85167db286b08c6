"""How strongly a person answers each frequency, and their profile."""

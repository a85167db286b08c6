"""The screen and the LEDs."""

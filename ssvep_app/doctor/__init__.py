"""The checks of a lab's set-up that `ssvep doctor` runs."""

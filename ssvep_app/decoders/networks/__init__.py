"""EEGNet, EEG-TCNet and ATCNet in TensorFlow. Only `settings` and `decoder` import without it."""

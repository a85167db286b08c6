"""EEGNet, EEG-TCNet and ATCNet. TensorFlow loads when one is first fitted or used."""

"""The shared signal core: arrays in, arrays out."""

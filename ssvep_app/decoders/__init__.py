"""Networks and classical decoders, behind one contract."""

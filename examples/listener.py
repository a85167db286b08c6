"""Print each decision of `ssvep decode`. Usage: python listener.py [EEG stream's name]"""

import sys

import pylsl

wanted = ("name", f"{sys.argv[1]}-decisions") if sys.argv[1:] else ("type", "Decisions")
streams = pylsl.resolve_byprop(*wanted, timeout=60)
if not streams:
    sys.exit("Found no decisions. Start `ssvep decode` first.")
inlet = pylsl.StreamInlet(streams[0])
inlet.open_stream(timeout=30)
print(f"Listening to {streams[0].name()}. Ctrl+C stops.", flush=True)
while True:
    sample, time = inlet.pull_sample(timeout=0.5)  # a short wait lets Ctrl+C through
    if sample is not None:
        frequency, confidence, evidence = sample
        print(f"{frequency:g} Hz at {time:.2f} s, confidence {confidence:.2f}", flush=True)

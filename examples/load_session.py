"""Load a past session, also into MNE: python load_session.py SESSION_FOLDER"""

import sys

import melodrive

recording = melodrive.read(sys.argv[1])
print(recording)

# If you have pandas, DataFrame(recording.feedback) makes a table of these columns.
volumes = recording.feedback["volume"]
print(f"Mean volume of {len(volumes)} updates: {volumes.mean():.2f}")

# Phases, blocks, markers and lost samples are annotations. MNE's spectra skip what was lost.
raw = recording.to_mne()
for each in raw.annotations:
    print(f"{each['onset']:8.2f} s  {each['description']}")
spectrum = raw.compute_psd(fmin=7, fmax=13, n_fft=round(recording.rate_hz), verbose="error")
power, frequencies_hz = spectrum.get_data(return_freqs=True)
print(f"Alpha peak: {frequencies_hz[power.mean(axis=0).argmax()]:.0f} Hz")

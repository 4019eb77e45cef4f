"""What a signal is: its rate, its unit, which channels are EEG and what was lost.

Files and live sources bring what they were told and what they got, and are judged alike. Nothing
here reads or waits. A `subject` is whatever names the input in a message, such as its path.
"""

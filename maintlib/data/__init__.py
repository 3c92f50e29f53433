"""From files and text to distributions: reading, fitting and resampling."""

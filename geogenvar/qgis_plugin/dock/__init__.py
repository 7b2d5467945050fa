"""The panel: data, analysis, findings and exploration. It shows records, and computes nothing."""

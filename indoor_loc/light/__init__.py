"""Visible-light positioning: channel models, demodulation and calibration."""

"""Velapatino Gamarra and Nagendra: Bluetooth bearings fused with GNSS."""

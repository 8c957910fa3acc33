"""Byte-stream parsers for devices, and the transports that feed them."""

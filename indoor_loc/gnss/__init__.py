"""Satellite positioning: the map on the Earth, and the published fusions of its fixes with Bluetooth ones."""

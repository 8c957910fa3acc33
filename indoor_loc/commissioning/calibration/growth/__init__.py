"""Growing a radio map from walks that have no truth."""

"""The particle filter, and the floor plan that its particles stay within."""

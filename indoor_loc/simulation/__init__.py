"""Seeded synthetic sites, motion and readings."""

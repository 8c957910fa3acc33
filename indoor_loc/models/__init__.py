"""What each sensor measures, and how it errs."""

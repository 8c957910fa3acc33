"""Fitting a site to surveys with truth: one fitter per kind of reading."""

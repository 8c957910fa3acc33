"""Meunier: asynchronous ranging, and the hybrid of light and TDoA."""

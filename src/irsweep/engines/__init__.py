"""Solvers of a Problem. Each is imported only when it is used."""

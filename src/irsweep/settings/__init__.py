"""Typed, validated settings, and the one place that converts decibels."""

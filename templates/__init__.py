"""Jinja micro-configurations, one folder per platform."""

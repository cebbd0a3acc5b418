"""Mechanisms run against traces."""

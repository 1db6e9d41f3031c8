"""The drawings, one kind to a module."""

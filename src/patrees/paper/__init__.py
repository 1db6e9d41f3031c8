"""The paper: its claims, theorems and simulated populations. Nothing here knows of a config."""

"""The paper's claims, each with a measurement and a verdict that follows from a stated rule."""

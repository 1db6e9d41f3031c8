"""The mathematics: checked arrays in, an estimate and its standard error out. Not public."""

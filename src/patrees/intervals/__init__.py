"""The interval rules, which turn an estimate and its design into bounds and p-values.

A method names the rule for each number that it fits: `student.py` or `few_labels.py`.
`combination.py` carries those over to a function of several numbers, `inversion.py` to a quantile,
and `joint.py` and `looks.py` make several intervals hold together.
"""

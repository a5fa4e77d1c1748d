"""The remaining carbon budget.

`net_zero` makes a few straight paths to net zero, `peaks` finds the one that takes each draw to a
threshold, `flat10` gives TCRE and ZEC50, and `budgets` puts the result together.
"""

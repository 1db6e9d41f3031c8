"""The methods. Each fits a mean or solves an equation, and names the rule for its interval."""

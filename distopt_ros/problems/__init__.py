"""The optimization problems: each agent's own, and the whole fleet's with its optimum."""

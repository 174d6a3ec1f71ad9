"""The order of a solver that runs, from one step on an equation whose solution is known."""

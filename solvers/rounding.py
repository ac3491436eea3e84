"""What our solvers treat as negligible, and why. The judge has its own account, and trusts none of this.

One operation in double precision is off by up to 1.1e-16 of its result. Each bound below is a share of the numbers
that went into a result, so none depends on the units of costs or masses.
"""

# Errors, by how much arithmetic lies behind them

ONE_STEP = 4e-16  # a formula of a few operations; an iteration whose step is smaller has converged
FEW_STEPS = 2e-15  # a compensated sum of any length, such as a side's total; also a margin round one formula
MANY_STEPS = 1e-14  # a plain sum over the axes or along a short path; also a margin on a bound that prunes pairs
PILED_UP = 1e-13  # potentials or flows after any number of pivots; a smaller violation is not worth one
REAL = 1e-9  # a difference beyond this is surely no rounding, so it can tell a tie or a corner from a near miss

# Masses

DUST = 1e-15  # of the heaviest node's: masses that together are no more than this are lost in its rounding
LIGHT = 1e-5  # of the heaviest node's: under this, the rounding of heavy flows can show in a node's own marginal

# Objectives

SHARP = 1e-10  # a relative gap so small is optimal beyond doubt
HARMLESS = 1e-8  # of the objective: rounding that is worth no more cannot sway a verdict at the usual level
BLURRED = 1e4  # the sizes of the nodes' gains over their sum, from which their rounding nears that gap
CANCELLED = 1e3  # a term so many times its sum has wiped out digits, which are then computed another way

# The range of floats, with room left for a few sums and products

SMALLEST = 5e-324
TINY = 1e-300
HUGE = 1e300
BOUNDLESS = 1e200  # stands for an infinite mass or potential where infinities would cancel
SQUARABLE = 1e100  # it can be squared and summed

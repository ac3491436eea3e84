"""The judge of plans that may use every pair: those of entropic problems, and those that potentials stand for.

It goes through the pairs a few rows at a time, so its memory does not grow with their number.

    plan.py        U: what the plan costs once it is rounded
    potentials.py  L: what the potentials gain
    verdict.py     the distance between the two, as a share of the objective

Both bounds leave out the entropic term's constant, ε Σa Σb, which can be so large that it would swallow their digits.
"""

"""Project and Forget (Gilbert and Sonthalia, 2020): Bregman projections onto a changing list of constraints."""

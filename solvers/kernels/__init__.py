"""Compiled building blocks of our own algorithms. The judge uses none of them."""

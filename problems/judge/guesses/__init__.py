"""Proposals that the judge checks like any answer, so nothing here needs to be trusted."""

"""Stratified tanks: a fluid that is well mixed at each level, and overturns wherever it is light under heavy."""

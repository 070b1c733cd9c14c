"""The method, a module for each stage, in the order that a lane meets them:

standardize, peaks, ladder, dewarp, align, cluster, support.
"""

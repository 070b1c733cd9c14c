"""The published model, whose landmarks are a fixed grid.

`arrays` lays it out, and `chain`, `warmup` and `draws` are one chain's steps. `joint` samples gels
together, and `conditional` one at a time.
"""

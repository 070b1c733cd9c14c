"""The default model, whose bands lie where they will and whose scales are learnt.

`bases` and `model` lay the problem out. A `chain` finds the alignment in its `warmup`, by
`placing` each gel. `naming` and `draws` make a posterior of its bands. `joint` samples gels
together, and `following` one at a time.
"""

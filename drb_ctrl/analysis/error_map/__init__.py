"""Which gate is to blame: every error source's rate, from the bits that failed shots got wrong.

An outcome XOR its target is a syndrome. In a Clifford circuit each Pauli fault, at each place,
flips one known set of bits, so the syndromes' distribution follows from the faults' rates.
"""

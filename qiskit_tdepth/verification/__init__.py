"""Check that an optimized circuit equals its input, without using the code that optimized it.

``record.py`` defines the certificate in which the optimizer records its steps, and ``checker.py`` checks it.
``comparison.py`` compares two circuits without a certificate.
"""

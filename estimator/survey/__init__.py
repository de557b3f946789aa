"""The survey: what is known of a network as a whole. It knows no target.

Start with instalment.py for what is kept, survey.py for what follows from it, and surveyor.py for
how it grows and is renewed.
"""

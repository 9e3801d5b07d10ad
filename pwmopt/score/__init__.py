"""Tables of angles that were made elsewhere: choosing how to read them, and measuring their rows.

sheet     A table of numbers from `parsing`, turned so that a row may be a pattern.
reading   One way to take a sheet: the columns of the angles, their unit and symmetry, and any m.
evidence  What a wrong reading would not show: an m that its angles give, or eliminated harmonics.
"""

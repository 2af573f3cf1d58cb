"""The names that users choose among. Importing them costs nothing, so a command line can offer them."""

from typing import Literal

Method = Literal["auto", "paper"]
Solver = Literal["sdr", "pgd", "psd", "pairs"]
Criterion = Literal["l1", "reweighted", "frobenius", "max"]
Links = Literal["direct", "similar"]

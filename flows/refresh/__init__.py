"""What a repeated run decides from the one before it: whether anything is new, and what to wait for or keep.

A run that finds nothing new ends here, so these modules import no numerical library and no Prefect.
"""

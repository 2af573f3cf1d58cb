"""Step two: recover the shift S from the filter."""

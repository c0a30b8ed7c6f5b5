"""Which files make a survey, and the steps from them to stations."""

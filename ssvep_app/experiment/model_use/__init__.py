"""A trained model at work: feedback, free use, and flicker in the user's own window."""

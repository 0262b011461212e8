"""Long recordings: where they hold speech, and how they are cut into clips."""

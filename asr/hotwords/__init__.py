"""Names and phrases that the user expects, for any recogniser."""

"""Error rates, perplexity, significance and reports."""

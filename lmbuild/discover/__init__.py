"""Words that the word list lacks, found in raw text (Charoenpornsawat and Schultz 2008)."""

"""The harness that runs any recogniser on a corpus."""

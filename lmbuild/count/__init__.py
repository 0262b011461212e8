"""From text to tables of n-gram counts."""

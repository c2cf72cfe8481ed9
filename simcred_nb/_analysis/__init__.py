"""What users call: `fit`, `scan`, the posterior, and storage."""

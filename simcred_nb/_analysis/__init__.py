"""What users call: `fit`, its posterior, the defaults behind it, the answer in words, and storage."""

"""The chain of a series with long segments, at a cost close to linear. docs/method.md has the idea."""

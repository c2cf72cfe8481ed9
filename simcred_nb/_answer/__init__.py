"""From a posterior to an answer: its outline, its changes and their sizes, as tables and in words."""

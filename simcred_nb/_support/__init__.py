"""Small tools that know nothing of changepoints."""

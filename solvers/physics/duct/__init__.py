"""A stream along a pipe or a channel: well mixed across each section, and joined to its walls by a film."""

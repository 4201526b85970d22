"""The stored ratings and events, their users and the scale."""

"""The routes about people: similar users, the users for an item, and a group's list."""

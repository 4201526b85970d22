"""What users say of their own taste: preferences for more or less, and restrictions."""

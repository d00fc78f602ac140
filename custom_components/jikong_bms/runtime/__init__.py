"""A config entry at work: its link, its packs and banks, and what they store and raise."""

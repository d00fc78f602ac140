"""What serves the page and the card, whose modules are in `www`."""

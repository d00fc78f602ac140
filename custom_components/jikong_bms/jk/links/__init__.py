"""One class for each way of reaching a board, behind the interface in `base`."""

"""JK boards that speak the real bytes, written apart from the integration that they test."""

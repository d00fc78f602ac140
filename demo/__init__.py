"""A real Home Assistant with simulated packs, for trying the integration and for tests."""

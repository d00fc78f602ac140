"""The JK BMS integration."""

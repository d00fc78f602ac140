"""The rules of writing and screening, without Home Assistant, so that mutants are quick to judge."""

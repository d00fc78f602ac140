"""The rules of writing and screening, without Home Assistant, to judge mutants quickly."""

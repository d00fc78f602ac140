"""JK boards without Home Assistant: model, protocols, links and what is derived from them."""

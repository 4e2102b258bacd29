"""Filter values, specifications, protocols, the registry and the design procedure. Use them through `polecraft`."""

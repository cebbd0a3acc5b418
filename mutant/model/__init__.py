"""Pure data: configuration elements, units and the inventory."""

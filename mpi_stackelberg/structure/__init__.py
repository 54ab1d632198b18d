"""What the rows show: bounds, linking variables, blocks, interdiction and networks."""

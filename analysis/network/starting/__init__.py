"""Starting coordinates for the points that have none."""

"""A segmentation against the gold one."""

"""The files that `extgrid sample` and `extgrid stipple` read and write."""

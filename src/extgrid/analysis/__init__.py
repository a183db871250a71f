"""From estimates.nc to the tables: errors, rates and their flags."""

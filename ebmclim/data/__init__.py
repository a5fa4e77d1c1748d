"""From files to observations: catalog, readers, annual means, baselines and units."""

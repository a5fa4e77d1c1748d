"""Default arguments that several calls share. Importing this loads nothing else."""

QUANTILES = (0.05, 0.17, 0.5, 0.83, 0.95)
UNCERTAINTIES = ("parameters", "state", "variability")
SSPS = ("ssp119", "ssp126", "ssp245", "ssp370", "ssp585")
RCPS = ("rcp26", "rcp45", "rcp60", "rcp85")
BUDGET_QUANTILES = (0.05, 0.17, 0.33, 0.5, 0.67, 0.83, 0.95)

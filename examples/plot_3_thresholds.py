"""
When is 1.5 K passed?
=====================

A warming level is passed when the 20-year mean is, not when one warm year is. The mean of
2021-2040 counts as 2030. A path that never crosses has an infinite year.
"""

import matplotlib.pyplot as plt

import ebmclim

post = ebmclim.load("full-record").ebmss.posterior()
scenarios = ["ssp119", "ssp126", "ssp245", "ssp585"]
odds = post.ebmss.exceedance(scenarios, thresholds=(1.5, 2.0), draws=4000)
print(odds.crossing_year.sel(threshold=1.5).to_pandas())

odds.ebmss.plot()
plt.show()

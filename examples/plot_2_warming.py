"""
How warm is 2100?
=================

The fitted model runs on from its last year under each scenario's forcing. Pooling an ensemble
puts the uncertainty of the forcing into the fans, beside that of the parameters and the weather.
"""

import matplotlib.pyplot as plt

import ebmclim

scenarios = ["ssp119", "ssp126", "ssp245", "ssp370", "ssp585"]
ds = ebmclim.load()
members = ds.ebmss.ensemble().ebmss.fit()
warming = members.ebmss.project(scenarios, pool=True)

warming.ebmss.plot(history=ds, published=True)
plt.show()

# %%
# The IPCC assesses the mean of 2081-2100. That mean is taken for each path before the quantiles.

late = members.ebmss.period_mean(scenarios, (2081, 2100), pool=True)
print(late.gmst.to_pandas().assign(AR6=late.assessed).round(2))

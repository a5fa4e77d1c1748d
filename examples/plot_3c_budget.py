"""
How much CO₂ may still be emitted?
==================================

For each draw of the posterior, the budget is the CO₂ that is emitted on a straight path to net zero
whose warming peaks at the threshold. The other species follow SSP1-1.9. Their aerosols fall
quickly, so some warming is still to come even if CO₂ stops at once.
"""

import matplotlib.pyplot as plt
import numpy as np

import ebmclim

post = ebmclim.load("full-record").ebmss.posterior()
quantiles = np.arange(10, 91, 5) / 100
budget = post.ebmss.carbon_budget((1.5, 1.7, 2.0), quantiles=quantiles)

# %%
# A higher chance of staying below needs a smaller budget. The budget for a 75% chance is therefore
# at the quantile 0.25.

print(budget.budget.sel(quantile=[0.25, 0.5]).round().to_pandas())
budget.ebmss.plot()
plt.show()

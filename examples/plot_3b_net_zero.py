"""
Net zero in 2050 or in 2070?
============================

Emissions are a Dataset with a variable for each species, so a path to net zero is an edit. Here CO₂
falls in a straight line from 2025, while the other species follow SSP1-2.6. Each draw of the
posterior has its own cycle of CO₂, which feels that draw's warming.
"""

import matplotlib.pyplot as plt

import ebmclim

ssp = ebmclim.scenario("ssp126", driver="emissions")
scenarios = {}
for year in (2050, 2070):
    share_left = ((year - ssp.year) / (year - 2025)).clip(0, 1)
    path = ssp.copy(deep=True)
    for name in ("co2_fossil", "co2_land"):
        today = ssp[name].sel(time="2023").item()
        path[name] = ssp[name].where(ssp.year <= 2023, today * share_left)
    scenarios[f"Net zero in {year}"] = path

post = ebmclim.load("full-record").ebmss.posterior()
warming = post.ebmss.project(scenarios, quantiles=(0.05, 0.5, 0.95), draws=2000)

# %%
# CO₂ in the air peaks well before emissions end. Warming levels off at about the time of net zero,
# and the later date leaves it higher for the rest of the century.

figure, axes = plt.subplots(1, 3, figsize=(11, 3.8), layout="constrained")
for ax, name in zip(axes, ("co2_emissions", "co2", "gmst"), strict=True):
    warming.ebmss.plot(name, ax=ax)
plt.show()

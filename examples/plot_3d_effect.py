"""
What did the shipping rule of 2020 do?
======================================

A rule of 2020 cut the sulfur in ships' fuel, by what is taken here as 8 Mt of SO₂ a year.
``effect`` runs each draw with and without that change. For scale, a cut of 50 Mt of methane a year
from the same date stands beside it.
"""

import matplotlib.pyplot as plt
import xarray as xr

import ebmclim

years = range(2020, 2061)


def lasting_cut(species: str, size: float, units: str) -> xr.Dataset:
    return xr.Dataset({species: ("time", [-size] * len(years), {"units": units})}, {"time": years})


changes = {
    "8 Mt less SO₂ a year": lasting_cut("sulfur", 8, "Mt SO2/yr"),
    "50 Mt less CH₄ a year": lasting_cut("ch4", 50, "Mt CH4/yr"),
}
post = ebmclim.load("full-record").ebmss.posterior()
change = post.ebmss.effect(changes, end=years[-1], quantiles=(0.05, 0.5, 0.95), draws=1000)

# %%
# The aerosols are gone at once, so most of their warming comes within ten years. Methane takes
# longer to leave the air. The model has no regions, so sulfur over the sea counts as any other.

figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, name in zip(axes, ("forcing", "gmst"), strict=True):
    change.ebmss.plot(name, ax=ax)
plt.show()

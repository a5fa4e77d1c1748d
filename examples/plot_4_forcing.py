"""
How much does the forcing matter?
=================================

The same warming under a weaker net forcing means a more sensitive climate, and the net forcing is
uncertain mostly through aerosols. The posterior estimates each component's size together with the
sensitivity, and draws with stronger aerosols tend to be more sensitive.
"""

import matplotlib.pyplot as plt

import ebmclim

post = ebmclim.load("full-record").ebmss.posterior()
figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4), layout="constrained")

clouds = post.forcing_scale.sel(component="aerosol-cloud_interactions")
left.plot(clouds.T, post.historical_ecs.T, ".", color="#0072b2", markersize=1.5)
left.set(
    xlabel="Factor on the aerosols' effect on clouds", ylabel="Historical ECS (K)", ylim=(1, 6)
)

spread = post.ebmss.spread("ssp245", draws=4000)
print(spread.ecs_share.to_pandas().round(2))
labels = [
    "Size of the forcing's components",
    "Other parameters and the state",
    "Internal variability",
]
right.stackplot(
    spread.year, 100 * spread.share[0], labels=labels, colors=["#e69f00", "#56b4e9", "0.8"]
)
right.set(
    xlabel="Year", ylabel="Share of variance under SSP2-4.5 (%)", xlim=(2026, 2100), ylim=(0, 100)
)
right.legend(loc="center right", reverse=True)
left.spines[["top", "right"]].set_visible(False)
plt.show()

"""
How sensitive is the climate?
=============================

Equilibrium climate sensitivity (ECS) is the eventual warming after carbon dioxide doubles. One
fit gives it for one estimate of the forcing. An ensemble of fits adds the uncertainty of the
forcing and of the pre-industrial baseline, which is the larger part.
"""

import matplotlib.pyplot as plt
import numpy as np

import ebmclim

ds = ebmclim.load()
fit = ds.ebmss.fit()
print(fit.ebmss.summary().head(6))
print("90% interval, forcing as given:", fit.ebmss.interval("ecs").values.round(2))

# %%
# A few members have aerosols so strong that their feedback is not stabilising. Their ECS is
# infinite, and they stay in the sample, so take quantiles of it and not the mean.

members = ds.ebmss.ensemble(2000).ebmss.fit()
samples = {
    "Forcing as given": (fit.ebmss.sample(40_000).ecs.values, "#0072b2"),
    "Forcing and baseline uncertain": (
        members.ebmss.sample(40_000, pool=True).ecs.values,
        "#d55e00",
    ),
}

edges = np.arange(0, 10.01, 0.1)
figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for label, (ecs, colour) in samples.items():
    low, middle, high = np.quantile(ecs, [0.05, 0.5, 0.95], method="inverted_cdf")
    density = np.histogram(ecs, edges)[0] / len(ecs) / np.diff(edges)
    label = f"{label}: {middle:.1f} K [{low:.1f}–{high:.1f}]"
    ax.stairs(density, edges, fill=True, alpha=0.55, color=colour, label=label)
    print(label)
ax.set(
    xlabel="Equilibrium climate sensitivity (K)", ylabel="Probability density (K⁻¹)", xlim=(0, 10)
)
ax.legend(title="Median [5–95%]", frameon=False, alignment="left")
ax.spines[["top", "right"]].set_visible(False)
plt.show()

"""
How do I drive FaIR with the result?
====================================

``to_fair`` gives draws as a FaIR 2 configuration table, which ``FAIR.override_defaults`` reads from
CSV. Here each row drives FaIR's energy balance model through an abrupt doubling of carbon dioxide.
FaIR's feedback is constant, so it gets the posterior without its pattern effect, and a warning says
so.
"""

import matplotlib.pyplot as plt
import numpy as np
from fair.energy_balance_model import EnergyBalanceModel

import ebmclim

post = ebmclim.load("full-record").ebmss.posterior()
configs = post.ebmss.to_fair(draws=200)
print(configs.head(3).T.head(13))

years, runs = np.arange(601), []
for _, row in configs.iterrows():
    model = EnergyBalanceModel(
        ocean_heat_capacity=row.filter(like="capacity").to_numpy(float),
        ocean_heat_transfer=row.filter(like="transfer").to_numpy(float),
        deep_ocean_efficacy=row.deep_ocean_efficacy,
        forcing_4co2=row.forcing_4co2,
        gamma_autocorrelation=row.gamma_autocorrelation,
    )
    model.add_forcing(np.full(len(years), row.forcing_4co2 / 2), timestep=1)
    model.run()
    runs.append(model.temperature)

figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
for layer, (label, colour) in {0: ("Surface", "#d55e00"), 2: ("Deep ocean", "#0072b2")}.items():
    low, middle, high = np.quantile(np.array(runs)[..., layer], [0.05, 0.5, 0.95], axis=0)
    ax.plot(years, np.c_[low, high], color=colour, linewidth=0.7, linestyle=":")
    ax.plot(years, middle, color=colour, label=f"{label} in FaIR, median and 5–95%")
ax.axhline(post.historical_ecs.median(), color="0.2", linestyle="--", lw=1, label="Historical ECS")
ax.set(xlabel="Years after CO₂ doubles", ylabel="Warming (K)", xlim=(0, 600), ylim=0)
ax.legend(frameon=False, loc="lower right")
ax.spines[["top", "right"]].set_visible(False)
plt.show()

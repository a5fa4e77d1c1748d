"""
How much does the forcing matter?
=================================

More than anything else. The same warming under a weaker net forcing means a more sensitive
climate, and the net forcing is uncertain mostly through aerosols. The three forcings of the
catalog disagree by more than the standard errors allow for.
"""

import matplotlib.pyplot as plt

import ebmclim

members = ebmclim.load().ebmss.ensemble().ebmss.fit()
figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4), layout="constrained")

recent = slice("2010", "2019")
forcing = members.anthropogenic_forcing.sel(time=recent).mean("time")
left.plot(forcing, members.feedback, ".", color="0.7", label="Ensemble members")
for name, colour in (("igcc", "#0072b2"), ("ar6", "#009e73"), ("hansen", "#d55e00")):
    fit = ebmclim.load(forcing=name, years=(1955, 2019)).ebmss.fit()
    x = fit.anthropogenic_forcing.sel(time=recent).mean()
    left.errorbar(
        x,
        fit.feedback,
        fit.feedback_standard_error,
        fmt="o",
        color=colour,
        label=f"{name}, to 2019",
    )
left.set(xlabel="Anthropogenic forcing, 2010–2019 (W m⁻²)", ylabel="Feedback (W m⁻² K⁻¹)")
left.legend(frameon=False)

spread = members.ebmss.spread("ssp245", draws=15_000)
print(spread.ecs_share.to_pandas().round(2))
labels = ["Forcing and baseline", "Parameters and state", "Internal variability"]
right.stackplot(
    spread.year, 100 * spread.share[0], labels=labels, colors=["#e69f00", "#56b4e9", "0.8"]
)
right.set(
    xlabel="Year", ylabel="Share of variance under SSP2-4.5 (%)", xlim=(2025, 2100), ylim=(0, 100)
)
right.legend(loc="lower right", reverse=True)
left.spines[["top", "right"]].set_visible(False)
plt.show()

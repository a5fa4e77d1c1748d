"""How often the default start reaches the best optimum of a 20-start search, on simulated records.

python benchmarks/optimum.py
"""

import warnings

import ebmclim

REPLICATES = 500


def main() -> None:
    warnings.simplefilter("ignore", ebmclim.EbmclimWarning)
    print("| Simulated from the fit to | Model | Within 0.01 | Largest shortfall | Not converged |")
    print("|---|---|---|---|---|")
    for name in ("observed", "simulated"):
        records = ebmclim.load(name).ebmss.fit().ebmss.simulate(REPLICATES, seed=2024)
        models = {"full": records, "single-source": records.isel(gmst_source=[0], ocean_source=[0])}
        for model, data in models.items():
            default, best = data.ebmss.fit(), data.ebmss.fit(starts=20)
            shortfall = best.log_likelihood - default.log_likelihood
            share = float((shortfall < 0.01).mean())  # a failed fit is NaN, and counts as a miss
            print(
                f"| `{name}` | {model} | {share:.1%} | {float(shortfall.max()):.2f} | "
                f"{int((~default.converged).sum())} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

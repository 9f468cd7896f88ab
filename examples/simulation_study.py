"""A paper's simulation section: likelihood against spacings, then what censoring costs.

The first study is also in simulation_study.toml, for `gifam simulate`.
"""

import gifam

study = gifam.simulate(
    "gird",
    params={"alpha": [0.5, 1.5], "lam": 0.5},
    n=[20, 30, 50, 100],
    replications=10_000,
    methods=["mle", "mps"],
    targets=["alpha", "R(2)"],
    intervals=["wald", "log"],
    seed=1,
    title="Likelihood and spacings for the GIRD",
)
print(study.to_markdown(measures=["bias", "mse", "coverage", "length"]))

mse = study.table.query("measure == 'mse' and target == 'alpha'")
mse = mse.pivot(index=["alpha", "n"], columns="method", values="value")
print("The MSE of alpha by spacings, as a share of that by likelihood:")
print((mse["mps"] / mse["mle"]).unstack().round(2), end="\n\n")

censored = gifam.simulate(
    "gird",
    params={"alpha": 1.5, "lam": 0.5},
    n=40,
    censoring=[
        "complete",
        {"name": "Type-II", "type": "type2", "failures": 20},
        {"name": "withdrawn early", "type": "progressive", "failures": 20, "removals": "first"},
        {"name": "random", "type": "random", "censored": 0.5},
    ],
    replications=2000,
    targets="R(2)",
    intervals=["logit", "profile"],
    seed=1,
)
print(censored.to_markdown(measures=["mse", "coverage", "length"]))

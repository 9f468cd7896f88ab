"""One formula gives a new family, and all of the inference with it."""

import gifam

# The baseline is the gamma distribution with shape 2. Typed like this, its leading terms cancel near zero.
model = gifam.inverted("1 - (1 + y)*exp(-y)")
print(model, end="\n\n")

data = gifam.dataset("bearings")
fit = gifam.fit(model, data)
print(fit, end="\n\n")

for target in ("alpha", "R(40)", "Q(0.1)"):
    low, high = fit.interval(target, method="profile")
    print(f"{target:7} {fit.estimate(target):8.4f}   95% profile interval ({low:.4f}, {high:.4f})")

print(gifam.goodness(fit, rng=1), gifam.compare(data, [model, "gied", "gird", "weibull"]), sep="\n\n")

"""Draw the README's picture: `python examples/readme_picture.py docs/images/bearings.png`."""

import sys

from matplotlib import pyplot

import gifam

table = gifam.compare(gifam.dataset("bearings"), ["gied", "gird", "weibull"])
best = table.fits["gied"]

# Axes that are passed to gifam.plot keep the style that they were made in.
pyplot.rcParams.update({"font.size": 9, "axes.spines.top": False, "axes.spines.right": False})
figure, (left, middle, right) = pyplot.subplots(
    1, 3, figsize=(9.6, 2.8), layout="constrained", gridspec_kw={"wspace": 0.06}
)
gifam.plot(table, "pdf", ax=left).set(title="Three models of 23 ball bearings")
gifam.plot(best, "reliability", ax=middle).set(title="The best of them by AIC")
gifam.plot(best, "contour", ax=right).set(title="Its confidence regions")
for ax in (left, middle):
    ax.set_xlabel("Millions of revolutions")
left.locator_params(axis="y", nbins=4)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "bearings.png", dpi=150)

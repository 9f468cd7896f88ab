"""The compiler's flags, shared by setup.py and the builds of users' formulas."""

# Never -ffast-math: it breaks the range reductions, and can flush subnormals in the whole process.
COMMON = ("-O2", "-g0", "-fno-wrapv", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast", "-w")

INSTRUCTION_SETS = {
    "avx512": ("-mavx2", "-mfma", "-mavx512f", "-mavx512dq", "-mavx512vl"),
    "avx2": ("-mavx2", "-mfma"),
    "baseline": (),
}

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["gifam", "gifam.*"]), "gifam.derive", "gifam.generated"],
    package_dir={"gifam": "gifam", "gifam.derive": "derive", "gifam.generated": "generated"},
)

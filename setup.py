from setuptools import find_packages, setup

setup(
    name="indoor_loc",
    version="0.1.0",
    packages=find_packages(include=["indoor_loc*"]),
    entry_points={
        "console_scripts": [
            "indoor-loc = indoor_loc.cli.main:main",
            "fusion_node = indoor_loc.ros.fusion_node:main",
            "ranging_node = indoor_loc.ros.ranging_node:main",
            "photodiode_node = indoor_loc.ros.photodiode_node:main",
        ]
    },
)

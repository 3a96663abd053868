"""The whole process from a STEP file to a first solution, for the Simple Transonic Wing.

The wing box and its supports are those of Gray and Martins, AIAA 2024-2775. Its panels are plain.
"""

import json
import sys

import goldfish as gf

LOWER_SKIN = range(1, 44, 2)
"""Its faces. Their normals point down."""

if __name__ == "__main__":
    # The file is labelled in inches, but its numbers are metres.
    mesh = gf.read_cad(sys.argv[1], unit="m").refine(size=0.35)
    supports = [gf.Symmetry(gf.at(y=0.001), "y"), gf.Pin(gf.at(y=1.5), "xz")]
    loads = [gf.Pressure(-30e3, patches=LOWER_SKIN)]
    solution = gf.Shell(mesh, gf.Isotropic(E=70e9, nu=0.3), 10e-3, supports, loads).solve()
    from timing import peak_megabytes

    figures = {
        "unknowns": solution.coefficients.size,
        "compliance": 2 * solution.internal_energy,
        "megabytes": peak_megabytes(),
    }
    print(json.dumps(figures))

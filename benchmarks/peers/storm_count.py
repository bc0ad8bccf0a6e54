"""Storm's symbolic build of a PRISM model, with no rewards or labels: storm_count.py MODEL CONSTANTS."""

import json
import sys
import time

import stormpy


def main(model_path: str, constants: str) -> None:
    began = time.perf_counter()
    program = stormpy.parse_prism_program(model_path, prism_compatibility=True)
    program, properties = stormpy.instantiate_constants(
        program, constants, stormpy.parse_properties("S=? [ true ]", program)
    )
    model = stormpy.build_symbolic_model(program, properties)
    print(json.dumps({"states": model.nr_states, "seconds": time.perf_counter() - began}))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Run by a Python that has stormpy: prints the figure and the CPU seconds for a PRISM file and a property."""

import sys
import time

import stormpy

start = time.process_time()
program = stormpy.parse_prism_program(sys.argv[1], prism_compatibility=True)
properties = stormpy.parse_properties(sys.argv[2], program)
model = stormpy.build_model(program, properties)
figure = stormpy.model_checking(model, properties[0]).get_value(model.initial_states[0])
print(f"\n{figure} {time.process_time() - start}")

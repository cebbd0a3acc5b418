"""Run by paths.py in pyNTM's own environment: prints the seconds to place the tunnels."""

import sys
import time

from pyNTM import Model

model = Model.load_model_file(sys.argv[1])
began = time.perf_counter()
model.update_simulation()
print(sum(lsp.path != "Unrouted" for lsp in model.rsvp_lsp_objects), time.perf_counter() - began)

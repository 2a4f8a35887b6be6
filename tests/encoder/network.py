#!/usr/bin/python3
"""network.py FILE GRAPH [KEY=VALUE...]

Write a graph in ONNX's text syntax as a file, with that metadata.
"""
import sys

from onnx import helper, parser, save  # type: ignore

HEADER = '<ir_version: 7, opset_import: ["" : 11]>'

model = parser.parse_model(HEADER + sys.argv[2])
helper.set_model_props(model, dict(pair.split("=") for pair in sys.argv[3:]))
save(model, sys.argv[1])

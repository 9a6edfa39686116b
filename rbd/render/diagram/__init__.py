"""Block diagrams. Everything is placed here, and Graphviz only renders it: its own layout crosses wires.

`outline` decides what is shown and `captions` in what words. `layout` makes that into a `Piece` of `shapes`, which
`sheet` puts under a title and over a legend. `dot`, `engine` and `svg` turn the sheet into files.
"""

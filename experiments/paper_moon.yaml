# Moon et al.: the eight classes in the plane of the combined negative-sequence features.
tasks: [paper_moon]
data: moon8

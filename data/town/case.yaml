format: 3
name: town
description: One made-up bus and one day, whose evening is served by peakers. It can be worked on paper.

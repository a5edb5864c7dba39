problem: cycle_cover
hotspots: [{x: 1.5, y: 1.5}, {x: 4.5, y: 1.5}]
map: map.yaml
clearance: 0.25

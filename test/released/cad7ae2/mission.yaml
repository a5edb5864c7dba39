lines: [{points: [[0, 0], [20, 0]]}]
swath: 3
orientations: 0
relay: 2

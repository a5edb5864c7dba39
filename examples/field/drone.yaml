# The drone and its sprayer. Each key is also a flag, and a flag overrides it.
autopilot: ardupilot
speed: 5          # metres a second
altitude: 4       # metres
clearance: 3      # metres from walls and the fence, to allow for GPS error and wind
endurance: 8      # minutes on one battery, of which a fifth is kept back
relay: 1          # the autopilot's relay that opens the valve
swath: 5          # metres that one pass wets
dose: 20          # litres for each hectare of water
spot_dose: 0.1    # litres for each catch basin
tank: 4           # litres

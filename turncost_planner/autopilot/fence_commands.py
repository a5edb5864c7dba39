"""MAVLink's commands for fence and rally items. Corners and circles are listed by whether they are an inclusion."""

RETURN_POINT, RALLY_POINT = 5000, 5100
CORNER = {True: 5001, False: 5002}
CIRCLE = {True: 5003, False: 5004}

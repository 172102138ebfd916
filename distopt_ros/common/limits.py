"""The largest input accepted. Anything beyond is refused before work starts on it."""

AGENTS = 20_000
ROS_AGENTS = 250
EDGES = 500_000
DIMENSION = 200
STATE_NUMBERS = 50_000_000  # (agents + 2 edges) x dimension^2
SCENARIO_BYTES = 8_000_000
DATA_BYTES = 64_000_000
YAML_VALUES = 2_000_000  # counted with every alias expanded
YAML_DEPTH = 30
EXPRESSION_CHARACTERS = 5_000
EXPRESSION_DEPTH = 200
EXPRESSION_WORK = 300_000  # estimated operations in all second derivatives
CONSTRAINTS = 500  # of one agent
MAGNITUDE = 1e100
ROBOTS = 500
CORNERS = 400  # of a room's arena and obstacles together
PLACES = 1000  # of a shape
ORDER_CHARACTERS = 100_000  # of a message; the largest shape with three formulas takes 70,000
FURTHEST = 1e7  # metres or radians, in an order or a room

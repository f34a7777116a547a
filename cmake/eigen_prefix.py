"""Print the prefix under which the cmeel-eigen distribution installed Eigen."""

from importlib.metadata import distribution

print(distribution("cmeel-eigen").locate_file("cmeel.prefix"))

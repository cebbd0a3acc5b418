"""Ways to reach a router. Nothing here knows of MPLS."""

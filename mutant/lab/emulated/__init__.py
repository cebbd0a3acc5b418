"""Stand-ins for Cisco IOS routers. They share no code with the `ios` platform that they test."""

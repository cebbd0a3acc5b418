"""The experiment of the thesis's Table 6.2, on two IOS stand-ins.

python examples/thesis_experiment.py [ssh|telnet|tftp]
"""

import sys
from pathlib import Path

from mutant import MPLS, OSPF, Controller, Ethernet, Lab, Network, Router, Tunnel


def main(transport: str) -> None:
    with Lab(Path(__file__).with_name("thesis_lab.yml")) as lab:
        # Steps 1-2: reach the routers.
        router1 = Router(
            "r1", "ios", loopback="192.168.0.1", transport=transport, **lab.access("r1")
        )
        router2 = Router(
            "r2", "ios", loopback="192.168.0.2", transport=transport, **lab.access("r2")
        )

        # Steps 3-14: an interface, OSPF with two areas, and MPLS on each.
        for router, port, address, process, edge, area in [
            (router1, "FastEthernet0/0", "14.1.0.1/255.255.255.0", 100, "12.1.0.0/16", 1),
            (router2, "FastEthernet0/1", "14.1.0.2/255.255.255.0", 200, "16.1.0.0/16", 2),
        ]:
            interface, igp = Ethernet(port, address), OSPF(process)
            igp.add_network("14.1.0.0/0.0.255.255", area=0)
            igp.add_network(edge, area=area)
            mpls = MPLS(igp)
            mpls.enable(interface)
            router.configure(interface, igp, mpls)

        # Steps 15-16: a tunnel of no bandwidth. Its periods are seconds here, not minutes.
        trend = {"name": "trend", "t_high": "2s", "t_low": "1s"}
        router1.configure(
            Tunnel("Tunnel1", "192.168.0.2", 0, max="20M", steer=["16.1.0.0/16"], mechanism=trend)
        )
        with Network([router1, router2], name=lab.name) as network:
            network.apply()
            print(router1.tunnel("Tunnel1").status())

            # Step 17: start the mechanism.
            with Controller(router1, on_decision=print):
                lab.traffic("r1", "Tunnel1", rate="5M", seconds=8)
            print(router1.tunnel("Tunnel1").status())


if __name__ == "__main__":
    main(sys.argv[1] if sys.argv[1:] else "tftp")

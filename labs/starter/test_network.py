"""`testbed` is network.yml, running in a lab and configured."""


def test_the_tunnel_carries_traffic_on_the_direct_link(testbed):
    testbed.assert_tunnel("west", "Tunnel1", path=["east"], bandwidth="1M")
    assert testbed.packet_path("west", "Tunnel1") == ["east"]
    assert testbed.send("west", "Tunnel1", "1M", seconds=2).lost == 0


def test_the_backup_takes_over_when_the_link_is_cut(testbed):
    testbed.cut("west", "east")
    testbed.assert_tunnel("west", "Tunnel1", path=["hub", "east"])
    assert testbed.packet_path("west", "Tunnel1") == ["hub", "east"]

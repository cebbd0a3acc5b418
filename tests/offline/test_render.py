"""Set MUTANT_GOLDEN=write to write the golden files afresh."""

import os

import pytest

import mutant
from mutant import (
    ISIS,
    MPLS,
    OSPF,
    POS,
    AdmissionError,
    Ethernet,
    InputError,
    Interface,
    Loopback,
    Network,
    Router,
    Serial,
    Tunnel,
)
from tests.support.tools import DIAMOND, ROOT, edited


@pytest.mark.parametrize("platform", ["frr", "ios"])
@pytest.mark.parametrize("igp", ["ospf", "isis"])
def test_the_diamond_renders_as_its_golden_file(tmp_path, platform, igp):
    path, golden = tmp_path / "net.yml", ROOT / f"tests/golden/pe1-{platform}-{igp}.cfg"
    path.write_text(edited(DIAMOND.read_text(), ("frr", platform), ("ospf", igp)))
    config = Network.load(path).router("pe1").render()
    if os.environ.get("MUTANT_GOLDEN") == "write":
        golden.write_text(config)
    assert config == golden.read_text()


def router(number, *addresses, platform="ios", templates=None):
    made = Router(f"r{number}", platform, loopback=f"10.255.0.{number}", templates=templates)
    ospf = OSPF(100)
    ospf.add_network("10.0.0.0/0.0.255.255", area="0.0.0.0")
    mpls = MPLS(ospf)
    for place, address in enumerate(addresses, 1):
        interface = Interface(f"eth{place}", address)
        mpls.enable(interface, reservable="10M")
        made.configure(interface)
    made.configure(ospf, mpls)
    return made


def test_a_lone_router_leaves_the_path_to_the_head_end():
    for platform, line in (("ios", "path-option 10 dynamic"), ("frr", "index 10 mpls label 16004")):
        r1 = router(1, "10.0.12.1/30", platform=platform)
        r1.configure(Tunnel("Tunnel1", destination="10.255.0.4", bandwidth="10M"))
        assert line in r1.render()
    r1.configure(Tunnel("Tunnel1", "10.255.0.4", path=["10.0.12.2", "10.0.24.1"]))
    assert "index 20 nai adjacency 10.0.24.2 10.0.24.1" in r1.render()
    r1.configure(Tunnel("Tunnel1", "10.255.0.4", "11M"))
    with pytest.raises(AdmissionError, match="no interface of r1 can reserve 11M"):
        r1.render()


def test_routers_joined_in_python_share_their_links():
    r1, r2 = router(1, "10.0.1.1/30", "10.0.2.1/30"), router(2, "10.0.1.2/30", "10.0.2.2/30")
    network = Network([r1, r2])
    r1.configure(Tunnel("Tunnel1", "10.255.0.2", "6M"), Tunnel("Tunnel2", "10.255.0.2", "6M"))
    assert "next-address 10.0.1.2" in r1.render()
    assert "next-address 10.0.2.2" in r1.render()
    r1.configure(Tunnel("Tunnel3", "10.255.0.2", "6M"))
    with pytest.raises(AdmissionError, match=r"Tunnel3.*the widest has 4M left"):
        network.plan()
    r1.remove("Tunnel3")
    network.check()


def test_interface_kinds_and_isis_on_ios():
    r1, isis = Router("r1", "ios", loopback="192.168.0.1"), ISIS("backbone", area="49.0002")
    isis.add_network("14.0.0.0/8")
    r1.configure(
        Ethernet("fa0/0", "14.1.0.1/255.255.255.0", duplex="full"),
        Serial("Serial1/0", "14.2.0.1/30", encapsulation="ppp", clock_rate="2M"),
        POS("POS2/0", "14.3.0.1/30", framing="sdh", capacity="OC-3"),
        Loopback("Loopback1", "15.0.0.1/32"),
        isis,
    )
    config = r1.render()
    assert "interface FastEthernet0/0\n ip address 14.1.0.1 255.255.255.0\n duplex full" in config
    assert " encapsulation ppp\n clock rate 2000000\n ip router isis backbone\n" in config
    assert " bandwidth 155520\n" in config
    assert " pos framing sdh\n" in config
    assert "Loopback1\n ip address 15.0.0.1 255.255.255.255\n no shutdown" in config
    assert " net 49.0002.1921.6800.0001.00\n" in config


@pytest.mark.parametrize(
    ("elements", "message"),
    [
        ([Interface("eth2", "10.0.12.9/24")], "overlaps"),
        ([Interface("eth2", "10.255.0.1/24")], "has the address 10.255.0.1"),
        ([Interface("eth1", "172.16.0.1/30")], "in none of the IGP's networks"),
        ([OSPF(7)], "an IGP that is not the router's"),
        ([Tunnel("gold", "10.255.0.2")], "name it like Tunnel1"),
        ([Tunnel("Tunnel1", "10.255.0.2", path=["p1"])], "must be an address"),
    ],
)
def test_faults_in_the_model_come_before_any_connection(elements, message):
    r1 = router(1, "10.0.12.1/30")
    r1.configure(*elements)
    with pytest.raises(InputError, match=message):
        r1.apply()


@pytest.mark.parametrize(
    "make",
    [
        lambda: Router("r 1", loopback="10.0.0.1"),
        lambda: Router("r1", loopback="10.0.0.1", ssh={"username": "u"}),
        lambda: Router("r1", loopback="10.0.0.1").plan(),
        lambda: Router("r1", loopback="10.0.0.1").configure("hostname r1"),
        lambda: Router("r1", loopback="10.0.0.1").tunnel("Tunnel1"),
        lambda: Interface("eth1", "10.0.0.1"),
        lambda: Interface("eth1", "10.0.0.0/30"),
        lambda: Interface("eth1\nshutdown", "10.0.0.1/30"),
        lambda: OSPF(process_id="1\nend"),
        lambda: ISIS(area="49.1"),
        lambda: Tunnel("Tunnel1", "10.0.0.1", description="x" * 161),
    ],
)
def test_bad_arguments_are_input_errors(make):
    with pytest.raises(InputError):
        make()


@pytest.mark.parametrize("platform", ["frr", "ios"])
def test_a_description_adds_no_line_even_through_a_careless_template(tmp_path, platform):
    (tmp_path / platform).mkdir()
    careless = "{% for t in router.tunnels.values() %}! {{ t.description }}{% endfor %}"
    (tmp_path / platform / "extra.j2").write_text(careless)
    r1 = router(1, "10.0.12.1/30", platform=platform, templates=tmp_path)
    r1.configure(Tunnel("Tunnel1", "10.255.0.2", description="a\r\nreload\u2028$(id)"))
    lines = [line for line in r1.render().splitlines() if "reload" in line]
    assert [line.split()[0] for line in lines] == ["description", "!"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("ospf.j2", "router ospf\n{% if %}", r"ospf.j2:2: Expected an expression"),
        ("ospf.j2", "\n\n{{ nothing }}", r"ospf.j2:3: 'nothing' is undefined"),
        ("opsf.j2", "", r'overrides no template. Did you mean "ospf.j2"'),
    ],
)
def test_a_faulty_template_is_named(tmp_path, name, text, message):
    (tmp_path / "ios").mkdir()
    (tmp_path / "ios" / name).write_text(text)
    with pytest.raises(InputError, match=message):
        router(1, templates=tmp_path).render()


def test_every_public_name_exists_and_every_error_has_one_root():
    errors = [getattr(mutant, name) for name in mutant.__all__ if name.endswith("Error")]
    assert all(issubclass(error, mutant.MutantError) for error in errors)
    assert all(isinstance(getattr(mutant, name).__name__, str) for name in mutant.__all__)

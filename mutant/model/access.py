"""How a router is reached. Secrets stay inside `SecretStr`, so no repr or log shows them."""

from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, model_validator

from mutant.model.fields import AnyCase, Duration, Strict

Port = Annotated[int, Field(ge=1, le=65535)]
Host = Annotated[str, Field(pattern=r"^[A-Za-z0-9_:][A-Za-z0-9_.:%-]*$", max_length=253)]


Transport = Annotated[Literal["ssh", "telnet", "tftp"], AnyCase]


class Login(Strict):
    """`enable` is the secret that leads to privileged mode on IOS."""

    password: SecretStr | None = None
    enable: SecretStr | None = None
    timeout: Annotated[Duration, Field(gt=0)] = 60


class SSH(Login):
    """With neither password nor key, the SSH agent and the user's default keys are tried."""

    username: str
    key: Path | None = None
    passphrase: SecretStr | None = None
    port: Port = 22
    known_hosts: Path | None = None
    legacy: bool = False


class Telnet(Login):
    username: str = ""
    port: Port = 23


class TFTP(Strict):
    """`address` is ours as the router reaches it, and `source` the router's as we see it."""

    address: IPv4Address | None = None
    listen: IPv4Address | None = None
    source: IPv4Address | None = None
    port: Port = 69
    timeout: Annotated[Duration, Field(gt=0)] = 60


class SNMP(Strict):
    """Version 2c with a community, or version 3 with a username."""

    community: SecretStr | None = None
    write_community: SecretStr | None = None
    username: str | None = None
    auth: Annotated[Literal["md5", "sha", "sha224", "sha256", "sha384", "sha512"], AnyCase] = "sha"
    auth_password: SecretStr | None = None
    privacy: Annotated[Literal["des", "aes", "aes192", "aes256"], AnyCase] = "aes"
    privacy_password: SecretStr | None = None
    context: str = ""
    port: Port = 161
    timeout: Annotated[Duration, Field(gt=0)] = 2
    retries: Annotated[int, Field(ge=0, le=10)] = 1

    @model_validator(mode="after")
    def _one_version(self) -> Self:
        if (self.community is None) == (self.username is None):
            raise ValueError("give either a community (v2c) or a username (v3)")
        if self.privacy_password and not self.auth_password:
            raise ValueError("privacy_password needs auth_password beside it")
        passwords = (self.auth_password, self.privacy_password)
        if any(password is not None and len(password) < 8 for password in passwords):
            raise ValueError("a v3 password has at least 8 characters")
        return self


class Access(Strict):
    host: Host
    transport: Transport = "ssh"
    ssh: SSH | None = None
    telnet: Telnet | None = None
    tftp: TFTP = TFTP()
    snmp: SNMP | None = None

"""The router image recipe and the start-up scripts of lab routers."""

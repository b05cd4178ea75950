#!/usr/bin/env python3
"""Runs the public suite http-cache-tests against an export and against the stock server, and compares them.

    python3 benches/conformance.py target/release/cacheplan            # both servers
    python3 benches/conformance.py target/release/cacheplan varnish

It needs Node.js and the servers, and installs the suite into target/conformance. Everything listens on loopback.
The exit status is 1 if an export fails a required test that the stock server passes, as the suite runs it.
"""

import argparse
import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

HOME = Path(__file__).resolve().parent.parent / "target/conformance"
SUITE = HOME / "node_modules/http-cache-tests"
VERSION = "0.4.5"
PLAN = "[cluster]\nnodes = 2\nram = '64 MB'\n[[site]]\nrate = '1/s'\n"
# The suite's origin would listen on every address.
ORIGIN = """
import net from 'net'
const listen = net.Server.prototype.listen
net.Server.prototype.listen = function (port) { return listen.call(this, port, '127.0.0.1') }
await import('./server/server.mjs')
"""
REQUIRED = """
import suites from './tests/index.mjs'
import surrogate from './tests/surrogate-control.mjs'
const tests = [...suites, surrogate].flatMap(suite => suite.tests)
console.log(JSON.stringify(tests.filter(test => (test.kind ?? 'required') === 'required').map(test => test.id)))
"""
STOCK_NGINX = """pid nginx.pid; events {{}}
http {{
    access_log off; {temporary}
    proxy_cache_path cache keys_zone=cache:8m;
    server {{ listen {listen}; location / {{ proxy_pass http://{origin}; proxy_cache cache; {revalidation} }} }}
}}"""

# Each server of a cache, as its address and its command.
Members = list[tuple[str, list[str]]]


def free_address() -> str:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


@contextmanager
def serving(address: str, command: list[str], directory: Path, **settings: str) -> Iterator[None]:
    """Runs `command`, which listens at `address`."""
    with subprocess.Popen(
        command, cwd=directory, env=os.environ | settings, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        try:
            for _ in range(600):
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", int(address.split(":")[1]))) == 0:
                        break
                time.sleep(0.1)
            else:
                sys.exit(f"{' '.join(command)} did not start")
            yield
        finally:
            process.terminate()


def in_foreground(server: str, directory: Path) -> list[str]:
    if server == "nginx":
        return ["-e", "stderr", "-g", "daemon off;"]
    return ["-F", "-T", "none", "-n", str(directory / "work")]


def stock(server: str, directory: Path, listen: str, origin: str, is_tuned: bool) -> Members:
    """The server with its defaults, or tuned as the suite's authors run it."""
    if server == "varnish":
        tuning = ["-pdefault_ttl=0", "-pdefault_grace=0", "-pdefault_keep=3600"] if is_tuned else []
        return [(listen, ["varnishd", "-a", listen, "-b", origin, *tuning, *in_foreground(server, directory)])]
    temporary = "".join(f"{kind}_temp_path temp;" for kind in ("client_body", "proxy", "fastcgi", "scgi", "uwsgi"))
    revalidation = "proxy_cache_revalidate on;" if is_tuned else ""
    conf = STOCK_NGINX.format(temporary=temporary, listen=listen, origin=origin, revalidation=revalidation)
    (directory / "nginx.conf").write_text(conf)
    return [(listen, ["nginx", "-p", str(directory), "-c", "nginx.conf", *in_foreground(server, directory)])]


def exported(server: str, directory: Path, listen: str, origin: str, binary: Path) -> Members:
    """Two nodes and a front tier, as `export` writes them with no other option."""
    members = {"node-0": free_address(), "node-1": free_address(), "front": listen}
    (directory / "plan.toml").write_text(PLAN)
    addresses = ["--listen", listen, "--origin", origin, "--node", members["node-0"], "--node", members["node-1"]]
    export = [str(binary.resolve()), "export", "plan.toml", "--to", server, "--out", ".", *addresses]
    subprocess.run(export, cwd=directory, check=True, capture_output=True)
    return [
        (address, [f"{member}/start.sh", *in_foreground(server, directory / member)])
        for member, address in members.items()
    ]


def node(*arguments: str, **settings: str) -> str:
    command = ["node", "--no-warnings", *arguments]
    return subprocess.check_output(command, cwd=SUITE, env=os.environ | settings, text=True, timeout=900)


def results(server: str, set_up: Callable[[str, Path, str, str], Members]) -> dict[str, object]:
    """Each test's outcome. A pass is `True`."""
    with tempfile.TemporaryDirectory() as name, ExitStack() as running:
        directory, listen, origin = Path(name), free_address(), free_address()
        # Started as root, the servers work as another user.
        directory.chmod(0o755)
        settings = {"protocol": "http", "port": origin.split(":")[1], "pidfile": str(directory / "origin.pid")}
        settings = {f"npm_config_{key}": value for key, value in settings.items()}
        running.enter_context(serving(origin, ["node", "--input-type=module", "-e", ORIGIN], SUITE, **settings))
        for address, command in set_up(server, directory, listen, origin):
            running.enter_context(serving(address, command, directory))
        return dict(json.loads(node("cli.mjs", npm_config_base=f"http://{listen}", npm_package_config_id="")))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("binary", type=Path, help="a cacheplan binary")
    parser.add_argument("server", nargs="?", choices=["nginx", "varnish"])
    arguments = parser.parse_args()
    os.environ["PATH"] += ":/usr/sbin"
    if not SUITE.exists():
        install = ["npm", "install", "--silent", "--ignore-scripts", "--prefix", str(HOME)]
        subprocess.run([*install, f"http-cache-tests@{VERSION}"], check=True)
    required = json.loads(node("--input-type=module", "-e", REQUIRED))
    has_lost = False
    for server in [arguments.server] if arguments.server else ["nginx", "varnish"]:
        ours = results(server, partial(exported, binary=arguments.binary))
        print(
            f"{server}: the export passes {sum(ours.get(test) is True for test in required)} of {len(required)} required"
        )
        for name, is_tuned in [("as the suite runs it", True), ("with its defaults", False)]:
            theirs = results(server, partial(stock, is_tuned=is_tuned))
            passed = [test for test in required if theirs.get(test) is True]
            print(f"  stock, {name}: {len(passed)}")
            for test in (test for test in passed if ours[test] is not True):
                print(f"    lost {test}: {ours[test]}")
                has_lost = has_lost or is_tuned
    return int(has_lost)


if __name__ == "__main__":
    sys.exit(main())

"""A Slurm cluster of three nodes, without accounting, that lasts for one test.

`make test-slurm` gives the tests a network of their own with no way out. Each node has its own network, host name and
processes within that, so killing its first process is like cutting its power.
"""

import contextlib
import os
import subprocess
import tempfile
from pathlib import Path

import pytest
from studies import wait_for

ADDRESSES = {"login": "10.42.0.1", "node1": "10.42.0.11", "node2": "10.42.0.12", "node3": "10.42.0.13"}
NODES = [host for host in ADDRESSES if host != "login"]

# It says when its namespaces exist, and waits to be told that it has a network cable.
BOOT = """
hostname "$1"; echo; read
ip link set lo up; ip address add "$2/24" dev eth0; ip link set eth0 up
slurmd -D & wait
"""


def slurm_conf(home):
    return f"""
ClusterName=sandbox
SlurmctldHost=login
NodeName={",".join(NODES)} CPUs=1 RealMemory=8000
PartitionName=all Nodes=ALL Default=YES
PartitionName=site Nodes=ALL
PartitionName=short Nodes=ALL MaxTime=1
# Believe the nodes' description, whatever the hardware.
SlurmdParameters=config_overrides
SlurmdTimeout=10
AuthInfo=socket={home}/munge
StateSaveLocation={home}
SlurmdSpoolDir={home}/%n
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/%n.pid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
# A container has no cgroups to give.
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
"""


def run(*command):
    subprocess.run(command, check=True)


class Cluster:
    def __init__(self, home, stack):
        self._stack, self._nodes = stack, {}
        self._configure(home)
        files = (f"--{name}-file={home / name}" for name in ("key", "pid", "seed"))
        self._start("munged", "--foreground", f"--socket={home}/munge", *files)
        wait_for((home / "munge").exists, 30)
        self._start("slurmctld", "-D")
        for node in NODES:
            self._boot(node)
        sinfo = ["sinfo", "--noheader", "--partition=all", "--format=%T %D"]
        wait_for(lambda: subprocess.run(sinfo, capture_output=True, text=True).stdout.strip() == "idle 3", 60)

    def cut_power(self, node):
        self._nodes[node].kill()

    def queue(self, columns, *options):
        """The rows of squeue, oldest first."""
        command = ["squeue", "--noheader", "--sort=i", f"--format={columns}", *options]
        return subprocess.check_output(command, text=True).splitlines()

    def _configure(self, home):
        """srun reads only /etc/slurm, so that is mounted over, as is the list of hosts."""
        home.chmod(0o755)
        (home / "slurm.conf").write_text(slurm_conf(home))
        (home / "hosts").write_text(
            "127.0.0.1 localhost\n" + "".join(f"{ip} {host}\n" for host, ip in ADDRESSES.items())
        )
        (home / "key").write_bytes(os.urandom(64))
        (home / "key").chmod(0o600)
        for source, target in [(home, "/etc/slurm"), (home / "hosts", "/etc/hosts")]:
            run("mount", "--bind", source, target)
            self._stack.callback(run, "umount", "--lazy", target)
        run("hostname", "login")
        run("ip", "link", "add", "switch", "up", "type", "bridge")
        self._stack.callback(run, "ip", "link", "delete", "switch")
        run("ip", "address", "add", f"{ADDRESSES['login']}/24", "dev", "switch")

    def _boot(self, node):
        namespaces = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--kill-child"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = self._nodes[node] = self._start(*namespaces, "bash", "-ec", BOOT, "-", node, ADDRESSES[node], **pipes)
        process.stdout.readline()
        cable = f"cable{process.pid}"
        run(
            "ip",
            "link",
            "add",
            cable,
            "up",
            "master",
            "switch",
            "type",
            "veth",
            "peer",
            "eth0",
            "netns",
            str(process.pid),
        )
        process.stdin.write(b"\n")
        process.stdin.flush()

    def _start(self, *command, **options):
        process = self._stack.enter_context(subprocess.Popen(command, **{"stdin": subprocess.DEVNULL} | options))
        self._stack.callback(process.kill)
        return process


@pytest.fixture(scope="session")
def private_network():
    if subprocess.check_output(["ip", "-o", "link", "show", "up"]):
        pytest.fail("this needs namespaces of its own, because Slurm listens on every interface: run `make test-slurm`")
    run("ip", "link", "set", "lo", "up")


@pytest.fixture
def cluster(private_network):
    with contextlib.ExitStack() as stack:
        yield Cluster(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-"))), stack)

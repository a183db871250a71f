"""A one-node Slurm that lasts for the test session. `make test-slurm` provides the namespaces it needs."""

import contextlib
import os
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from studies import wait_for


def settings(home):
    host = socket.gethostname().split(".")[0]
    return {
        "ClusterName": "sandbox",
        "SlurmctldHost": f"{host}(127.0.0.1)",
        "NodeName": f"{host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=6000",
        "PartitionName": "all Nodes=ALL Default=YES\nPartitionName=site Nodes=ALL",
        "SlurmdParameters": "config_overrides",  # believe the line above, whatever the hardware
        "AuthInfo": f"socket={home}/munge",
        "StateSaveLocation": home,
        "SlurmdSpoolDir": home,
        "SlurmctldPidFile": home / "controller.pid",
        "SlurmdPidFile": home / "node.pid",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU_Memory",
        "SchedulerParameters": "batch_sched_delay=0",
        "ProctrackType": "proctrack/linuxproc",  # a container has no cgroups to give
        "MailProg": "/bin/true",
    }


@pytest.fixture(scope="session")
def slurm():
    # Slurm's daemons listen on every interface, and srun reads only /etc/slurm, which is mounted over below.
    if subprocess.check_output(["ip", "-o", "link", "show", "up"]):
        pytest.fail("this needs network and mount namespaces of its own: run `make test-slurm`")

    with contextlib.ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        home.chmod(0o755)
        (home / "slurm.conf").write_text("".join(f"{key}={value}\n" for key, value in settings(home).items()))
        (home / "key").write_bytes(os.urandom(64))
        (home / "key").chmod(0o600)
        subprocess.run(["mount", "--bind", home, "/etc/slurm"], check=True)
        subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
        # With 127.0.0.1 alone, name lookups conclude that there is no IPv4.
        subprocess.run(["ip", "address", "add", "127.0.0.2/8", "dev", "lo"], check=True)

        def daemon(*command):
            stack.callback(stack.enter_context(subprocess.Popen(command, stdin=subprocess.DEVNULL)).terminate)

        files = (f"--{name}-file={home / name}" for name in ("key", "pid", "seed"))
        daemon("munged", "--foreground", f"--socket={home}/munge", *files)
        wait_for((home / "munge").exists, 30)
        daemon("slurmctld", "-D")
        daemon("slurmd", "-D")
        wait_for(lambda: b"idle" in subprocess.run(["sinfo"], capture_output=True).stdout, 60)
        yield
        subprocess.run(["scancel", "--me"], check=True)

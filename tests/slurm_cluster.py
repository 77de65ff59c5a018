"""A real SLURM of one node on loopback, with all its state in one folder."""

import os
import pwd
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

from commands import ROOT, launcher, missing

from benchmarks.processes import run, started, succeed, wait_until

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
SlurmdLogFile={folder}/steps.log
TmpFS={folder}
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
MessageTimeout=60
NodeName={host} NodeAddr=127.0.0.1 CPUs=16
PartitionName=all Nodes=ALL Default=YES
"""
ENDED = ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL")


class Cluster:
    def __init__(self, configuration):
        self._environment = {"SLURM_CONF": str(configuration)}

    def environment(self, mpi="mpich"):
        """What `module load` would set up: ljmpi, and this library's mpirun, on the path."""
        (mpirun, *_), environment = launcher(2, mpi)
        if mpi == "openmpi":
            self.need_pmix()
        folders = [Path(shutil.which(mpirun)).parent, Path(sys.executable).parent]
        path = os.pathsep.join([*map(str, folders), os.environ["PATH"]])
        return self._environment | environment | {"PATH": path}

    def need_pmix(self):
        listing = run(["srun", "--mpi=list"], env=self._environment)
        if "pmix_v" not in listing.stdout + listing.stderr or "error" in listing.stderr:
            missing("SLURM cannot load PMIx (Debian: libpmix-dev)")

    def call(self, *words):
        return succeed(words, env=self._environment).stdout.strip()

    def submit(self, script, *arguments, folder, options=(), mpi="mpich", env=None):
        words = ["sbatch", "--parsable", *options, ROOT / "jobs" / script, *arguments]
        return succeed(words, env=self.environment(mpi) | (env or {}), cwd=folder).stdout.strip()

    def field(self, job, name):
        return self.call("squeue", "-h", "--states=all", "--jobs", job, "--Format", name)

    def wait_for(self, job, *states):
        """The state that the job reaches: one of `states`, or an end."""

        def reached():
            state = self.field(job, "State")
            return state if state in states + ENDED else None

        return wait_until(reached, nap=0.1)

    def exit_code(self, job):
        self.wait_for(job)
        return os.waitstatus_to_exitcode(int(self.field(job, "exit_code")))


def _free_ports():
    with socket.socket() as first, socket.socket() as second:
        for listener in (first, second):
            listener.bind(("127.0.0.1", 0))
        return first.getsockname()[1], second.getsockname()[1]


@contextmanager
def one_node_cluster(folder):
    path = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
    names = ("munged", "slurmctld", "slurmd", "sbatch")
    programs = {name: shutil.which(name, path=path) for name in names}
    if not all(programs.values()):
        missing("SLURM is not installed (Debian: slurmctld slurmd slurm-client munge)")
    if os.geteuid():
        missing("only root can start a SLURM node")

    key, configuration = folder / "munge.key", folder / "slurm.conf"
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    host, user = socket.gethostname().partition(".")[0], pwd.getpwuid(0).pw_name
    configuration.write_text(
        CONFIGURATION.format(host=host, user=user, folder=folder, ports=_free_ports())
    )
    cluster, environment = Cluster(configuration), {"SLURM_CONF": str(configuration)}

    with ExitStack() as stack:

        def daemon(name, *arguments):
            log = stack.enter_context((folder / f"{name}.log").open("w"))
            words = [programs[name], *arguments]
            options = {"stdout": log, "stderr": subprocess.STDOUT, "cwd": folder}
            return stack.enter_context(started(words, env=environment, **options))

        def is_ready():
            for process in daemons:
                assert process.poll() is None, f"{process.args[0]} ended: see the logs in {folder}"
            return run(["sinfo", "-h", "-o", "%T"], env=environment).stdout.strip() == "idle"

        files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
        daemon("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
        wait_until((folder / "munge.socket").exists)
        for name in ("state", "spool"):
            (folder / name).mkdir()
        daemons = [daemon("slurmctld", "-D"), daemon("slurmd", "-D")]
        wait_until(is_ready, nap=0.2)
        try:
            yield cluster
        finally:
            # Jobs are not children of the daemons, and would outlive them.
            cluster.call("scancel", "--partition=all")
            wait_until(lambda: not cluster.call("squeue", "-h"), nap=0.1)

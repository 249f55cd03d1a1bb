"""Real servers on loopback, which tests can stop and start."""

import fcntl
import hashlib
import os
import re
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import redis
import trustme
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, load_pem_private_key

from stream_app.adapters.embedded import embedded_broker, valkey_binary
from stream_app.adapters.processes import LOOPBACK, Child, free_port, is_listening

ROOT = Path(__file__).parents[2]
KAFKA_IMAGE = "confluentinc/cp-kafka:7.9.0"
USER, PASSWORD = "planner", "s3cret-never-logged"
_POM = Path(__file__).with_name("pom.xml")
_QUIET = "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn"


class NoApacheKafka(Exception):
    pass


class Certificates:
    def __init__(self, folder):
        authority = trustme.CA()
        self.ca, self.server = folder / "ca.pem", folder / "server.pem"
        authority.cert_pem.write_to_path(self.ca)
        issued = authority.issue_cert(LOOPBACK)
        # Java reads keys only as PKCS #8.
        key = load_pem_private_key(issued.private_key_pem.bytes(), None)
        pkcs8 = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        self.server.write_bytes(pkcs8 + issued.cert_chain_pems[0].bytes())


class Restartable:
    child = None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        if self.child is not None:
            with self.child:
                self.child.process.kill()
            self.child = None


class RedisServer(Restartable):
    """It saves only when told to, so a restart finds it empty or at its last snapshot."""

    def __init__(self, folder, *options):
        self.port = free_port()
        self.url = f"redis://{LOOPBACK}:{self.port}/0"
        self.client = redis.Redis(LOOPBACK, self.port)
        self.snapshot = folder / "dump.rdb"
        self._command = [shutil.which("redis-server") or valkey_binary(), "--bind", LOOPBACK, "--port", str(self.port)]
        self._command += ["--save", "", "--dir", str(folder), *map(str, options)]

    def start(self):
        self.child = Child("Redis", self._command)
        self.child.wait_until(lambda: "Ready to accept connections" in self.child.output, "start")


class JarKafka(Restartable):
    """One KRaft node, with a plain listener and one for SASL over TLS."""

    def __init__(self, folder, quick_start=True):
        self.certificates = Certificates(folder)
        self._ports = plain, secure, controller = free_port(), free_port(), free_port()
        self.address, self.secure_address = f"{LOOPBACK}:{plain}", f"{LOOPBACK}:{secure}"
        listeners = f"PLAINTEXT://{self.address},SASL_SSL://{self.secure_address}"
        login = "org.apache.kafka.common.security"
        properties = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{LOOPBACK}:{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{listeners},CONTROLLER://{LOOPBACK}:{controller}",
            "advertised.listeners": listeners,
            "listener.security.protocol.map": "PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT",
            "log.dirs": folder / "data",
            "log.cleaner.dedupe.buffer.size": 2**21,
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "broker.session.timeout.ms": 3000,
            "broker.heartbeat.interval.ms": 500,
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": self.certificates.server,
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": (
                f'{login}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
            ),
            "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{login}.scram.ScramLoginModule required;",
        }
        self._config = folder / "server.properties"
        self._config.write_text("".join(f"{name}={value}\n" for name, value in properties.items()))
        self._java = ["java", "-Xmx1g", "-XX:+UseSerialGC", _QUIET, "-cp", f"{kafka_jars()}/*"]
        if quick_start:
            self._java.append("-XX:TieredStopAtLevel=1")
        formatting = ["kafka.tools.StorageTool", "format", "-t", "c3VwcGx5LXJlcGxhbi10cw", "-c", self._config]
        scram = ["--add-scram", f"SCRAM-SHA-512=[name={USER},password={PASSWORD}]"]
        subprocess.run([*self._java, *formatting, *scram], check=True, capture_output=True)

    def start(self):
        self.child = Child("Apache Kafka", [*self._java, "kafka.Kafka", str(self._config)])
        self.child.wait_until(lambda: is_listening(self._ports[0]), "listen", seconds=180)


def kafka_jars():
    """Fetches them once."""
    java = shutil.which("java") and subprocess.run(["java", "--version"], capture_output=True, text=True, check=False)
    if not java or not (major := re.search(r"\d+", java.stdout)) or int(major[0]) < 17:
        raise NoApacheKafka("Java 17 is not installed")
    folder = ROOT / ".cache" / f"kafka-{hashlib.sha256(_POM.read_bytes()).hexdigest()[:8]}"
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "complete").exists():
            if not shutil.which("mvn"):
                raise NoApacheKafka("Maven is not installed")
            command = ["mvn", "-q", "-B", "-f", _POM, "dependency:copy-dependencies", f"-DoutputDirectory={folder}"]
            fetch = subprocess.run(command, capture_output=True, text=True, check=False)
            if fetch.returncode:
                raise NoApacheKafka(f"Maven could not fetch the jars: {fetch.stdout.strip()[:200]}")
            (folder / "complete").touch()
    return folder


def docker_runs():
    import docker

    try:
        return docker.from_env(timeout=5).ping()
    except (docker.errors.DockerException, OSError):
        return False


class Broker:
    def __init__(self, address, *, jars=None, why_not_apache=None):
        self.address = address
        self.jars = jars
        """Set if this process runs the broker itself."""
        self.why_not_apache = why_not_apache


@contextmanager
def best_broker(folder, quick_start=True):
    """Apache Kafka at a given address, in a container, or from its jars. Failing all three, the embedded broker."""
    with ExitStack() as stack:
        if address := os.environ.get("REPLAN_TEST_KAFKA"):
            broker = Broker(address)
        elif docker_runs():
            from testcontainers.kafka import KafkaContainer

            broker = Broker(stack.enter_context(KafkaContainer(KAFKA_IMAGE).with_kraft()).get_bootstrap_server())
        else:
            try:
                jars = stack.enter_context(JarKafka(folder, quick_start))
                broker = Broker(jars.address, jars=jars)
            except NoApacheKafka as cause:
                port = free_port()
                stack.enter_context(embedded_broker(port))
                broker = Broker(f"{LOOPBACK}:{port}", why_not_apache=f"no Docker engine runs, and {cause}")
        yield broker

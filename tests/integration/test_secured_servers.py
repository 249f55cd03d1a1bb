import pytest

from stream_app.adapters.processes import free_port
from stream_app.errors import ReplanError
from tests.conftest import missing
from tests.support.chains import TABLE_4, chain_event, outage, paper_chain
from tests.support.offline import replan_process, write_log
from tests.support.servers import PASSWORD, USER, Certificates, RedisServer
from tests.support.service import Service


@pytest.fixture
def secured(own_kafka, tmp_path):
    """A service, and the settings that reach its Kafka over TLS, and both servers with passwords."""
    with (
        RedisServer(tmp_path, "--requirepass", PASSWORD) as redis,
        Service(own_kafka.address, redis) as service,
    ):
        yield (
            service,
            {
                "kafka": own_kafka.secure_address,
                "kafka_security_protocol": "SASL_SSL",
                "kafka_username": USER,
                "kafka_password": PASSWORD,
                "kafka_ca_file": own_kafka.certificates.ca,
                "redis_url": f"redis://:{PASSWORD}@127.0.0.1:{redis.port}/0",
                "log_level": "debug",
            },
        )


def test_the_worker_and_every_command_work_over_tls_and_sasl(secured, tmp_path):
    service, settings = secured
    worker = service.start_worker(**settings, kafka_sasl_mechanism="SCRAM-SHA-512").ready()
    service.sent += [chain_event(paper_chain()), *TABLE_4]
    results = [
        service.replan("chain", "apply", "stream_app/data/paper-chain.json", **settings),
        service.replan("publish", write_log(tmp_path / "log.jsonl", TABLE_4), **settings),
    ]
    service.sent.append(outage("by-http", 0.01, 3))
    assert worker.http.post("/v1/events", json=service.sent[-1]).status_code == 202
    service.matches_replay()

    commands = ["plans", "rejected", "export", "rebuild", "chain show paper", "replay --from-kafka --verify"]
    results += [service.replan(*command.split(), **settings) for command in commands]
    results.append(service.replan("plans", **settings, kafka_sasl_mechanism="SCRAM-SHA-512"))
    assert [result.returncode for result in results] == [0] * len(results)
    assert len(results[-1].stdout.splitlines()) == 11
    assert PASSWORD not in worker.output + "".join(result.stdout + result.stderr for result in results)


@pytest.mark.slow
def test_wrong_credentials_and_unknown_certificates_give_one_line_without_the_secret(secured):
    service, settings = secured
    for command, server, change in [
        ("plans", "Kafka", {"kafka_password": f"{PASSWORD}-wrong"}),
        ("plans", "Kafka", {"kafka_ca_file": ""}),
        ("serve", "Redis", {"redis_url": settings["redis_url"].replace(PASSWORD, f"{PASSWORD}-wrong")}),
    ]:
        result = replan_process(command, **service.variables | settings | change, http="off")
        assert (result.returncode, len(result.stderr.splitlines())) == (2, 1), result.stderr
        assert f"Cannot use {server}" in result.stderr
        assert PASSWORD not in result.stderr


@pytest.fixture
def redis_over_tls(tmp_path):
    """The server, its address, and the authority to trust."""
    certificates, port = Certificates(tmp_path), free_port()
    tls = ["--tls-port", port, "--tls-cert-file", certificates.server, "--tls-key-file", certificates.server]
    redis = RedisServer(tmp_path, *tls, "--tls-auth-clients", "no", "--requirepass", PASSWORD)
    try:
        try:
            redis.start()
        except ReplanError:
            if "tls" not in redis.child.output.lower():
                raise
            missing("a redis-server with TLS, which the bundled Valkey lacks")
        yield redis, f"rediss://:{PASSWORD}@127.0.0.1:{port}/0", certificates.ca
    finally:
        redis.kill()


def test_redis_is_reached_over_tls_only_with_a_trusted_certificate(broker, redis_over_tls):
    redis, url, authority = redis_over_tls
    with Service(broker.address, redis, redis_url=url) as service:
        worker = service.start_worker(redis_ca_file=authority, log_level="debug").ready()
        service.send(chain_event(paper_chain()), *TABLE_4)
        service.matches_replay()
        assert service.replan("chain", "show", "paper", redis_ca_file=authority).returncode == 0

        untrusted = replan_process("serve", **service.variables, http="off")
        assert (untrusted.returncode, len(untrusted.stderr.splitlines())) == (2, 1), untrusted.stderr
        assert "Cannot use Redis" in untrusted.stderr
        assert PASSWORD not in worker.output + untrusted.stderr

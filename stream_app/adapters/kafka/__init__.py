"""Kafka: the worker speaks it through aiokafka, and everything else through kafka-python."""

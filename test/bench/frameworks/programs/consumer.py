"""The usual poll loop. With `byPartition`, each partition has a consumer and a thread of its own."""
from threading import Thread

from confluent_kafka import Consumer, KafkaException, TopicPartition
from handler import TASK, Order, handle


def consume(partition=None):
    consumer = Consumer(
        {"bootstrap.servers": ",".join(TASK["brokers"]), "group.id": TASK["group"], "auto.offset.reset": "earliest"}
    )
    if partition is None:
        consumer.subscribe([TASK["topic"]])
    else:
        consumer.assign([TopicPartition(TASK["topic"], partition)])
    while True:
        message = consumer.poll(1.0)
        if message is None:
            continue
        if message.error():
            raise KafkaException(message.error())
        order = Order.model_validate_json(message.value())
        handle(order, message.partition(), message.offset(), message.key().decode())


if TASK["byPartition"]:
    for each in range(TASK["partitions"]):
        Thread(target=consume, args=(each,)).start()
else:
    consume()

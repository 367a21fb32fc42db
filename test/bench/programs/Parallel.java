import io.confluent.parallelconsumer.ParallelConsumerOptions;
import io.confluent.parallelconsumer.ParallelStreamProcessor;
import io.confluent.parallelconsumer.internal.AbstractParallelEoSStreamProcessor;
import io.confluent.parallelconsumer.internal.DynamicLoadFactor;
import io.confluent.parallelconsumer.vertx.VertxParallelEoSStreamProcessor;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.buffer.Buffer;
import io.vertx.ext.web.client.WebClient;
import io.vertx.ext.web.client.WebClientOptions;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.HttpURLConnection;
import java.net.Proxy;
import java.net.URI;
import java.net.URL;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.util.Base64;
import java.util.List;
import java.util.Properties;
import java.util.Scanner;
import java.util.function.BiConsumer;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;
import org.apache.kafka.common.serialization.StringDeserializer;

/** Confluent's parallel-consumer in key order. Arguments: vertx or threads, brokers, topic, group, queues, port. */
public class Parallel {
  public static void main(String[] args) throws Exception {
    int queues = Integer.parseInt(args[4]);
    int port = Integer.parseInt(args[5]);
    var settings = new Properties();
    settings.put("bootstrap.servers", args[1]);
    settings.put("group.id", args[3]);
    settings.put("enable.auto.commit", "false");
    settings.put("auto.offset.reset", "earliest");
    settings.put("isolation.level", "read_committed");
    var options = ParallelConsumerOptions.<String, byte[]>builder()
        .consumer(new KafkaConsumer<>(settings, new StringDeserializer(), new ByteArrayDeserializer()))
        .ordering(ParallelConsumerOptions.ProcessingOrder.KEY)
        .maxConcurrency(queues)
        .messageBufferSize(queues)
        .build();
    var topic = args[2];
    followBufferSizes(
        args[0].equals("vertx") ? withVertx(options, topic, queues, port) : withThreads(options, topic, queues, port),
        queues);
  }

  /**
   * Each line of input is a new messageBufferSize. The library turns that option into a load factor when it starts,
   * and offers no way to change it, but trying each size in a JVM of its own would mean warming each one up.
   */
  static void followBufferSizes(Object processor, int queues) throws ReflectiveOperationException {
    var holder = AbstractParallelEoSStreamProcessor.class.getDeclaredField("dynamicExtraLoadFactor");
    var factor = DynamicLoadFactor.class.getDeclaredField("currentFactor");
    holder.setAccessible(true);
    factor.setAccessible(true);
    for (var input = new Scanner(System.in); input.hasNextInt(); ) {
      factor.setInt(holder.get(processor), (input.nextInt() + queues - 1) / queues);
    }
  }

  static Object withVertx(ParallelConsumerOptions<String, byte[]> options, String topic, int queues, int port) {
    var vertx = Vertx.vertx(new VertxOptions().setEventLoopPoolSize(1));
    var client = WebClient.create(
        vertx, new WebClientOptions().setMaxPoolSize(queues).setUserAgentEnabled(false).setFollowRedirects(false));
    var processor = new VertxParallelEoSStreamProcessor<String, byte[]>(vertx, client, options);
    processor.subscribe(List.of(topic));
    processor.vertxFuture(context -> {
      var record = context.getSingleConsumerRecord();
      var request = client.post(port, "127.0.0.1", "/");
      headers(record, request::putHeader);
      return request.sendBuffer(Buffer.buffer(record.value()));
    });
    return processor;
  }

  static Object withThreads(ParallelConsumerOptions<String, byte[]> options, String topic, int queues, int port)
      throws IOException {
    // The JDK keeps only five idle connections unless told otherwise.
    System.setProperty("http.maxConnections", String.valueOf(queues));
    var url = URI.create("http://127.0.0.1:" + port + "/").toURL();
    var processor = ParallelStreamProcessor.createEosStreamProcessor(options);
    processor.subscribe(List.of(topic));
    processor.poll(context -> post(url, context.getSingleConsumerRecord()));
    return processor;
  }

  static void post(URL url, ConsumerRecord<String, byte[]> record) {
    try {
      var connection = (HttpURLConnection) url.openConnection(Proxy.NO_PROXY);
      connection.setDoOutput(true);
      headers(record, connection::setRequestProperty);
      connection.getOutputStream().write(record.value());
      connection.getInputStream().close();
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  static void headers(ConsumerRecord<String, byte[]> record, BiConsumer<String, String> set) {
    var id = record.topic() + ":" + record.partition() + ":" + record.offset();
    set.accept("content-type", "application/json");
    set.accept("ce-specversion", "1.0");
    set.accept("ce-id", id);
    set.accept("ce-source", "/consumerpools/default/test");
    set.accept("ce-type", "dev.consumerpool.record");
    set.accept("cp-id", id);
    set.accept("cp-topic", record.topic());
    set.accept("cp-partition", String.valueOf(record.partition()));
    set.accept("cp-offset", String.valueOf(record.offset()));
    set.accept("cp-attempt", "1");
    set.accept("cp-deadline", DEADLINES.format(System.currentTimeMillis() + 30_000));
    set.accept("ce-time", TIMES.format(record.timestamp()));
    set.accept("cp-key", Base64.getEncoder().encodeToString(record.key().getBytes(StandardCharsets.UTF_8)));
    set.accept("ce-partitionkey", record.key());
  }

  static final Times TIMES = new Times();
  static final Times DEADLINES = new Times();

  /** Remembers the last time that it formatted, much as the other contenders do. */
  static class Times {
    record Formatted(long ms, String text) {}

    volatile Formatted last = new Formatted(-1, "");

    String format(long ms) {
      var known = last;
      if (known.ms != ms) last = known = new Formatted(ms, Instant.ofEpochMilli(ms).toString());
      return known.text;
    }
  }
}

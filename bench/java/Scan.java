import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.IntStream;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.ByteBufferDeserializer;

/**
 * Scan BROKERS TOPIC PARTITIONS [KEY=VALUE...]: the Java consumer set up for speed, with assigned partitions, no group,
 * large polls and fetches, socket buffers that the system sizes, and keys and values that are not copied.
 */
public class Scan {
  public static void main(String[] args) {
    var config = new HashMap<String, Object>(Map.of("bootstrap.servers", args[0], "max.poll.records", 10_000,
        "max.partition.fetch.bytes", 2 << 20, "receive.buffer.bytes", -1, "fetch.max.wait.ms", 10));
    for (int at = 3; at < args.length; at++) {
      String[] setting = args[at].split("=", 2);
      config.put(setting[0], setting[1]);
    }
    // Never closed, because leaving is no part of reading.
    var consumer = new KafkaConsumer<>(config, new ByteBufferDeserializer(), new ByteBufferDeserializer());
    var partitions = IntStream.range(0, Integer.parseInt(args[2])).mapToObj(id -> new TopicPartition(args[1], id)).toList();
    consumer.assign(partitions);
    for (var partition : partitions) consumer.seek(partition, 0);
    var unfinished = new HashMap<>(consumer.endOffsets(partitions));
    long rows = 0;
    long bytes = 0;
    while (!unfinished.isEmpty()) {
      var records = consumer.poll(Duration.ofSeconds(1));
      rows += records.count();
      for (var record : records) bytes += Math.max(0, record.serializedKeySize()) + record.serializedValueSize();
      records.nextOffsets().forEach((partition, next) -> unfinished.remove(partition, next.offset()));
    }
    System.out.println("{\"rows\":" + rows + ",\"bytes\":" + bytes + "}");
    Runtime.getRuntime().halt(0);
  }
}

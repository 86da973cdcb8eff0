import com.fasterxml.jackson.databind.JsonNode;
import java.time.Duration;
import java.util.*;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

class Consumers {
  record Row(int partition, String offset, String timestamp, int timestampType, byte[] key, byte[] value, List<Object> headers) {}

  static List<Row> readAll(JsonNode request) throws Exception {
    Map<String, Object> config = Support.clientConfig(request);
    config.put("isolation.level", request.get("isolation").asText());
    config.put("allow.auto.create.topics", "false");
    config.put("auto.offset.reset", "earliest");
    config.put("fetch.max.wait.ms", "10");
    config.put("max.poll.records", "1000000");
    String topic = request.get("topic").asText();
    List<Row> rows = new ArrayList<>();
    try (var consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      List<TopicPartition> partitions =
          consumer.partitionsFor(topic).stream().map(info -> new TopicPartition(topic, info.partition())).toList();
      if (partitions.isEmpty()) throw new IllegalArgumentException("There is no topic " + topic);
      consumer.assign(partitions);
      Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
      Support.await("the end of " + topic, () -> {
        for (ConsumerRecord<byte[], byte[]> record : consumer.poll(Duration.ofMillis(20))) rows.add(row(record));
        return partitions.stream().allMatch(partition -> consumer.position(partition) >= ends.get(partition));
      });
    }
    rows.sort(Comparator.comparingInt(Row::partition));
    return rows;
  }

  private static Row row(ConsumerRecord<byte[], byte[]> record) {
    List<Object> headers = new ArrayList<>();
    for (Header header : record.headers()) headers.add(Arrays.asList(header.key(), header.value()));
    return new Row(record.partition(), Long.toString(record.offset()), Long.toString(record.timestamp()),
        record.timestampType().id, record.key(), record.value(), headers);
  }
}

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicReference;
import org.apache.kafka.clients.admin.TransactionState;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.serialization.ByteArraySerializer;

class Producers {
  private static class Session {
    KafkaProducer<byte[], byte[]> producer;
    String transactionalId;
    boolean inTransaction;

    KafkaProducer<byte[], byte[]> readyToSend() {
      if (transactionalId != null && !inTransaction) {
        producer.beginTransaction();
        inTransaction = true;
      }
      return producer;
    }
  }

  private static final Map<String, Session> SESSIONS = new ConcurrentHashMap<>();

  static void open(JsonNode request) {
    Map<String, Object> config = Support.clientConfig(request);
    config.putAll(Support.strings(request.get("config")));
    Session session = new Session();
    session.producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
    session.transactionalId = (String) config.get("transactional.id");
    if (session.transactionalId != null) session.producer.initTransactions();
    SESSIONS.put(request.get("id").asText(), session);
  }

  static void close(JsonNode request) {
    Session session = SESSIONS.remove(request.get("id").asText());
    if (session != null) session.producer.close(Duration.ofSeconds(5));
  }

  static List<String> send(JsonNode request) throws Exception {
    KafkaProducer<byte[], byte[]> producer = session(request).readyToSend();
    List<Future<RecordMetadata>> sent = new ArrayList<>();
    for (JsonNode given : request.get("records")) {
      Integer partition = given.hasNonNull("partition") ? given.get("partition").asInt() : null;
      Long timestamp = given.hasNonNull("timestamp") ? Long.valueOf(given.get("timestamp").asText()) : null;
      ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(
          request.get("topic").asText(), partition, timestamp,
          given.get("key").binaryValue(), given.get("value").binaryValue());
      for (JsonNode header : given.get("headers")) record.headers().add(header.get(0).asText(), header.get(1).binaryValue());
      sent.add(producer.send(record));
    }
    producer.flush();
    List<String> offsets = new ArrayList<>();
    for (Future<RecordMetadata> result : sent) offsets.add(Long.toString(result.get().offset()));
    return offsets;
  }

  static void generate(JsonNode request) throws Exception {
    KafkaProducer<byte[], byte[]> producer = session(request).readyToSend();
    String topic = request.get("topic").asText();
    int partitions = producer.partitionsFor(topic).size();
    int count = request.get("count").asInt();
    int valueBytes = request.get("valueBytes").asInt();
    long firstTimestamp = request.get("firstTimestamp").asLong();
    SplittableRandom random = new SplittableRandom(1);
    AtomicReference<Exception> failure = new AtomicReference<>();
    for (int index = 0; index < count; index++) {
      StringBuilder value = new StringBuilder("{\"id\":").append(index).append(",\"text\":\"");
      int textStart = value.length();
      while (value.length() < valueBytes - 2) value.append("word").append(random.nextInt(1000)).append(' ');
      value.setLength(Math.max(textStart, valueBytes - 2));
      ProducerRecord<byte[], byte[]> record = new ProducerRecord<>(topic, index % partitions, firstTimestamp + index,
          ("k" + index).getBytes(UTF_8), value.append("\"}").toString().getBytes(UTF_8));
      producer.send(record, (metadata, error) -> failure.compareAndSet(null, error));
    }
    producer.flush();
    if (failure.get() != null) throw failure.get();
  }

  /** The coordinator answers before it writes the markers, so this waits until it calls the transaction complete. */
  static void endTransaction(JsonNode request) throws Exception {
    Session session = session(request);
    if (request.get("commit").asBoolean()) session.producer.commitTransaction();
    else session.producer.abortTransaction();
    session.inTransaction = false;
    String id = session.transactionalId;
    Set<TransactionState> ended =
        Set.of(TransactionState.COMPLETE_COMMIT, TransactionState.COMPLETE_ABORT, TransactionState.EMPTY);
    Support.await("the markers",
        () -> ended.contains(Topics.admin(request).describeTransactions(List.of(id)).description(id).get().state()));
  }

  private static Session session(JsonNode request) {
    return Objects.requireNonNull(SESSIONS.get(request.get("id").asText()), "The producer is closed");
  }
}

import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.util.Map;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.StringSerializer;

/** Produce BROKERS TOPIC PARTITIONS CODEC BATCH_BYTES: sends the ASCII keys and values on standard input. */
public class Produce {
  public static void main(String[] args) throws Exception {
    int partitions = Integer.parseInt(args[2]);
    // The wait is long enough that batches fill up, however busy the machine is.
    Map<String, Object> config = Map.of("bootstrap.servers", args[0], "compression.type", args[3],
        "batch.size", args[4], "linger.ms", 5000, "max.in.flight.requests.per.connection", 1);
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.US_ASCII));
    long rows = 0;
    long bytes = 0;
    try (var producer = new KafkaProducer<>(config, new StringSerializer(), new StringSerializer())) {
      for (String key; (key = input.readLine()) != null; rows++) {
        String value = input.readLine();
        bytes += key.length() + value.length();
        producer.send(new ProducerRecord<>(args[1], (int) (rows % partitions), key, value), (sent, error) -> {
          if (error == null) return;
          error.printStackTrace();
          Runtime.getRuntime().halt(1);
        });
      }
    }
    System.out.println("{\"rows\":" + rows + ",\"bytes\":" + bytes + "}");
  }
}

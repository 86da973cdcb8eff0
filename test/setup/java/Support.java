import com.fasterxml.jackson.databind.JsonNode;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import org.apache.kafka.common.errors.RetriableException;

class Support {
  static Map<String, String> strings(JsonNode object) {
    Map<String, String> map = new HashMap<>();
    object.properties().forEach(entry -> map.put(entry.getKey(), entry.getValue().asText()));
    return map;
  }

  static Map<String, Object> clientConfig(JsonNode request) {
    return new HashMap<>(Map.of(
        "bootstrap.servers", request.get("bootstrap").asText(),
        "retry.backoff.ms", "10",
        "retry.backoff.max.ms", "200",
        "enable.metrics.push", "false"));
  }

  /** Polls until the condition holds. Brokers learn of a change a moment after the controller confirms it. */
  static void await(String what, Callable<Boolean> condition) throws Exception {
    long deadline = System.currentTimeMillis() + 50_000;
    while (System.currentTimeMillis() < deadline) {
      try {
        if (condition.call()) return;
      } catch (ExecutionException failure) {
        if (!(failure.getCause() instanceof RetriableException)) throw failure;
      }
      Thread.sleep(10);
    }
    throw new TimeoutException("Gave up waiting for " + what);
  }
}

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.CompletableFuture;
import javax.security.auth.callback.*;
import javax.security.auth.login.AppConfigurationEntry;
import org.apache.kafka.common.security.auth.AuthenticateCallbackHandler;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerToken;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallback;
import org.apache.kafka.common.security.plain.PlainAuthenticateCallback;

/** Leaves OAUTHBEARER and PLAIN logins to the judges of test/support/verdicts.js. Each is a file named pid-port. */
public class JudgedLogins implements AuthenticateCallbackHandler {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final HttpClient HTTP = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private static final Duration PATIENCE = Duration.ofSeconds(10);

  record Token(String value, Set<String> scope, long lifetimeMs, String principalName, Long startTimeMs)
      implements OAuthBearerToken {}

  private File judges;

  @Override
  public void configure(Map<String, ?> configs, String mechanism, List<AppConfigurationEntry> jaas) {
    judges = new File((String) jaas.get(0).getOptions().get("judges"));
    ExtensionsFirst.install();
  }

  @Override
  public void handle(Callback[] callbacks) throws IOException, UnsupportedCallbackException {
    String username = null;
    for (Callback callback : callbacks) {
      if (callback instanceof NameCallback name) username = name.getDefaultName();
      else if (callback instanceof PlainAuthenticateCallback plain) judgePassword(username, plain);
      else if (callback instanceof OAuthBearerValidatorCallback bearer) judgeToken(bearer);
      else throw new UnsupportedCallbackException(callback);
    }
  }

  private void judgePassword(String username, PlainAuthenticateCallback callback) throws IOException {
    String password = new String(callback.password());
    JsonNode verdict = ask(Map.of("mechanism", "PLAIN", "username", username, "password", password, "extensions", Map.of()));
    callback.authenticated(verdict.has("principal"));
  }

  private void judgeToken(OAuthBearerValidatorCallback callback) throws IOException {
    String token = callback.tokenValue();
    JsonNode verdict = ask(Map.of("mechanism", "OAUTHBEARER", "token", token, "extensions", ExtensionsFirst.current()));
    if (!verdict.has("principal")) callback.error(verdict.path("refuse").asText("invalid_token"), null, null);
    else callback.token(new Token(token, Set.of(), verdict.get("expiresAtMs").asLong(), verdict.get("principal").asText(), null));
  }

  // All are asked at once and the first verdict counts, so that a busy test does not hold up another's login.
  private JsonNode ask(Map<String, Object> login) throws IOException {
    var body = HttpRequest.BodyPublishers.ofByteArray(JSON.writeValueAsBytes(login));
    CompletableFuture<String> verdict = new CompletableFuture<>();
    List<CompletableFuture<?>> asked = new ArrayList<>();
    for (String judge : judges.list()) {
      String[] pidAndPort = judge.split("-");
      // A test that was killed leaves its file behind.
      if (ProcessHandle.of(Long.parseLong(pidAndPort[0])).isEmpty()) continue;
      var request = HttpRequest.newBuilder(URI.create("http://127.0.0.1:" + pidAndPort[1])).timeout(PATIENCE).POST(body);
      asked.add(HTTP.sendAsync(request.build(), HttpResponse.BodyHandlers.ofString()).thenAccept(response -> {
        if (response.statusCode() == 200) verdict.complete(response.body());
      }));
    }
    CompletableFuture.allOf(asked.toArray(CompletableFuture[]::new)).whenComplete((done, failure) -> verdict.complete("{}"));
    return JSON.readTree(verdict.join());
  }

  @Override
  public void close() {}
}

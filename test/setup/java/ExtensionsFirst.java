import java.security.Provider;
import java.security.Security;
import java.util.Map;
import javax.security.auth.callback.CallbackHandler;
import javax.security.sasl.*;
import org.apache.kafka.common.security.oauthbearer.internals.OAuthBearerClientInitialResponse;
import org.apache.kafka.common.security.oauthbearer.internals.OAuthBearerSaslServer;

/** Kafka shows a login's extensions only after its token is accepted. This lets a judge see both at once. */
public class ExtensionsFirst implements SaslServerFactory {
  private static final ThreadLocal<byte[]> MESSAGE = new ThreadLocal<>();

  static void install() {
    Provider provider = new Provider("ExtensionsFirst", "1", "OAUTHBEARER for judged logins") {};
    provider.put("SaslServerFactory.OAUTHBEARER", ExtensionsFirst.class.getName());
    Security.insertProviderAt(provider, 1);
  }

  static Map<String, String> current() throws SaslException {
    return new OAuthBearerClientInitialResponse(MESSAGE.get()).extensions().map();
  }

  @Override
  public SaslServer createSaslServer(String mechanism, String protocol, String host, Map<String, ?> settings, CallbackHandler handler) {
    if (!(handler instanceof JudgedLogins)) return null;
    return new OAuthBearerSaslServer(handler) {
      @Override
      public byte[] evaluateResponse(byte[] message) throws SaslException {
        MESSAGE.set(message);
        return super.evaluateResponse(message);
      }
    };
  }

  @Override
  public String[] getMechanismNames(Map<String, ?> settings) {
    return new String[] {"OAUTHBEARER"};
  }
}

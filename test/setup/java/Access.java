import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.common.acl.*;
import org.apache.kafka.common.resource.*;
import org.apache.kafka.common.security.token.delegation.DelegationToken;

class Access {
  /** A topic with any ACL is closed to all whom none allows, so everyone else is allowed in the same step. */
  static void deny(JsonNode request) throws Exception {
    ResourcePattern topic = new ResourcePattern(ResourceType.TOPIC, request.get("topic").asText(), PatternType.LITERAL);
    String principal = "User:" + request.get("principal").asText();
    AclOperation operation = AclOperation.fromString(request.get("operation").asText());
    AclBinding others = new AclBinding(topic, new AccessControlEntry("User:*", "*", AclOperation.ALL, AclPermissionType.ALLOW));
    AclBinding denial = new AclBinding(topic, new AccessControlEntry(principal, "*", operation, AclPermissionType.DENY));
    Admin admin = Topics.admin(request);
    admin.createAcls(List.of(others, denial)).all().get();
    Support.await("the ACL", () -> !admin.describeAcls(denial.toFilter()).values().get().isEmpty());
  }

  static Map<String, String> createDelegationToken(JsonNode request) throws Exception {
    Map<String, Object> config = Support.clientConfig(request);
    config.putAll(Support.strings(request.get("config")));
    try (Admin admin = Admin.create(config)) {
      DelegationToken token = admin.createDelegationToken().delegationToken().get();
      String id = token.tokenInfo().tokenId();
      Support.await("the token", () -> admin.describeDelegationToken().delegationTokens().get().stream()
          .anyMatch(known -> known.tokenInfo().tokenId().equals(id)));
      return Map.of("tokenId", id, "hmac", token.hmacAsBase64String());
    }
  }
}

import type { LoginSetup } from './login.js'

const ADVICE = new Map([
  ['google', 'check that the principal is the owner of the credentials, and has roles/managedkafka.client'],
  ['azure', "check the tenant, that the scope names the broker's host, and the Azure Event Hubs Data Receiver role"],
  ['aws', "check the region, and that the identity's IAM policy allows kafka-cluster:Connect on the cluster"],
  [
    'databricks',
    "check the scope, and that the service credential's cloud identity may connect " +
      '(roles/managedkafka.client, Azure Event Hubs Data Receiver or kafka-cluster:Connect)',
  ],
  ['api-key', 'check api_key. A key that has a secret, as on Confluent Cloud, needs api_secret too'],
  ['file-token', 'check that the token file is kept fresh, and that the broker expects its issuer and audience'],
])
const GENERAL = 'check that its issuer, audience and scope are those the broker expects, and that the clocks agree'

/** What to look at when a broker rejects a token. Brokers seldom say why. */
export function tokenAdvice({ provider, extensions }: LoginSetup): string {
  const sent = Object.keys(extensions).map((name) => `extension_${name}`)
  const more = sent.length > 0 ? ` Check ${sent.join(' and ')} too.` : ''
  return `The token was rejected: ${ADVICE.get(provider) ?? GENERAL}.${more}`
}

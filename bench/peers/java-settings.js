/** A job's login as Java client settings, which Millrace takes too. */
export function javaLoginSettings({ sasl }) {
  if (!sasl) return {}
  const module = 'org.apache.kafka.common.security.plain.PlainLoginModule'
  return {
    'security.protocol': 'SASL_SSL',
    'sasl.mechanism': 'PLAIN',
    'sasl.jaas.config': `${module} required username="${sasl.username}" password="${sasl.password}";`,
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': sasl.caFile,
  }
}

// An MIT Kerberos KDC with a realm of its own.
import { execFileSync } from 'node:child_process'
import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathWithServers } from './paths.js'
import { freePort, HOST, isListening, startServer } from './processes.js'

const REALM = 'TEST.LOCAL'
const SERVICE_NAME = 'kafka'

// Each account's `spoil` command runs after its keytab is written.
const ACCOUNTS = {
  broker: { name: `${SERVICE_NAME}/localhost` },
  postgres: { name: 'postgres/localhost' },
  mariadb: { name: 'mariadb/localhost' },
  alice: { name: 'alice', flags: '+requires_preauth' },
  bob: { name: 'bob', flags: '+requires_preauth' },
  shortLived: { name: 'brief', flags: '+requires_preauth -maxlife 8s' },
  wrongKey: { name: 'rekeyed', flags: '+requires_preauth', spoil: 'cpw -randkey' },
  unknown: { name: 'removed', spoil: 'delprinc -force' },
}

// The Kerberos libraries have sockets of their own, so every kind of DNS lookup is turned off here.
const clientConfig = (port) => `[libdefaults]
  default_realm = ${REALM}
  udp_preference_limit = 1
  qualify_shortname = ""
  dns_lookup_kdc = false
  dns_lookup_realm = false
  dns_uri_lookup = false
  dns_canonicalize_hostname = false
  rdns = false
[realms]
  ${REALM} = {
    kdc = ${HOST}:${port}
  }
`

const serverConfig = (port, folder, logFile) => `[kdcdefaults]
  kdc_listen = ${HOST}:${port}
  kdc_tcp_listen = ${HOST}:${port}
[realms]
  ${REALM} = {
    database_name = ${join(folder, 'principals')}
    key_stash_file = ${join(folder, 'stash')}
  }
[logging]
  kdc = FILE:${logFile}
`

export async function startKdc({ folder: parent, detached }) {
  const folder = join(parent, 'kerberos')
  mkdirSync(folder, { recursive: true })
  const port = await freePort()
  const [configFile, profile, logFile] = ['krb5.conf', 'kdc.conf', 'kdc.log'].map((name) => join(folder, name))
  writeFileSync(configFile, clientConfig(port))
  writeFileSync(profile, serverConfig(port, folder, logFile))
  const env = { PATH: pathWithServers(), KRB5_CONFIG: configFile, KRB5_KDC_PROFILE: profile }
  const run = (command, args, input) => execFileSync(command, args, { env, input, stdio: 'pipe' })

  run('kdb5_util', ['create', '-s', '-P', 'throwaway'])
  const accounts = {}
  for (const [key, { name, flags = '', spoil }] of Object.entries(ACCOUNTS)) {
    const keytab = join(folder, `${key}.keytab`)
    const commands = [`addprinc -randkey ${flags}`, `ktadd -k "${keytab}"`, ...(spoil ? [spoil] : [])]
    run('kadmin.local', ['-p', 'admin'], commands.map((command) => `${command} ${name}\n`).join(''))
    accounts[key] = { principal: `${name}@${REALM}`, keytab }
  }
  // The pid file marks the process as ours in `ps`.
  const args = ['-n', '-P', join(folder, 'kdc.pid')]
  const server = await startServer('krb5kdc', args, { env, logFile, detached, isReady: () => isListening(port) })
  return { ...server, port, facts: { realm: REALM, serviceName: SERVICE_NAME, configFile, logFile, ...accounts } }
}

// The MariaDB server that all test files share.
import { join } from 'node:path'
import { freePort, HOST, isListening } from './processes.js'
import { startInHome } from './server-home.js'

const ADMIN = 'root'
const LOGIN = { database: 'millrace', user: 'reader', password: 'reader-secret' }

const SET_UP = `
  create database ${LOGIN.database};
  create user ${LOGIN.user}@'${HOST}' identified by '${LOGIN.password}';
  create user alice@'${HOST}' identified via gssapi;
  grant select on ${LOGIN.database}.* to ${LOGIN.user}@'${HOST}', alice@'${HOST}';`

export function startSharedMariadb({ folder, detached, facts: { kdc, kafka } }) {
  return startInHome('mysql', async (home) => {
    const common = [
      '--no-defaults',
      `--datadir=${join(home.folder, 'data')}`,
      '--skip-name-resolve',
      '--innodb-log-file-size=16M',
    ]
    home.run('mariadb-install-db', [...common, '--skip-test-db', '--auth-root-authentication-method=normal'])
    home.joinRealm(kdc)
    const keystore = home.copy(kafka.tls.serverKeystoreFile)
    const port = await freePort()
    const socket = `--socket=${join(home.folder, 'socket')}`
    const args = [
      ...common,
      socket,
      `--bind-address=${HOST}`,
      `--port=${port}`,
      '--character-set-server=utf8mb4',
      '--default-time-zone=+00:00',
      '--innodb-flush-log-at-trx-commit=0',
      `--ssl-cert=${keystore}`,
      `--ssl-key=${keystore}`,
      '--plugin-load-add=auth_gssapi',
      `--gssapi-keytab-path=${home.copy(kdc.mariadb.keytab)}`,
      `--gssapi-principal-name=${kdc.mariadb.principal}`,
    ]
    const logFile = join(folder, 'mariadb.log')
    const server = await home.start('mariadbd', args, { logFile, detached, isReady: () => isListening(port) })
    home.run('mariadb', ['--no-defaults', `--host=${HOST}`, `--port=${port}`, `--user=${ADMIN}`], SET_UP)
    return { ...server, port, facts: { port, ...LOGIN, admin: ADMIN, logFile } }
  })
}

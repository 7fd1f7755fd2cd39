// Database servers that belong to one test, which may change their global settings.
import { execFile, execFileSync } from 'node:child_process'
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs'
import { userInfo } from 'node:os'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { needs, queryOnce } from './databases.js'
import { folder } from './folders.js'
import { eventually } from './processes.js'
import { freePort, needsProgram, pathOf, serve } from './programs.js'

const run = promisify(execFile)
const DEBIAN = '/usr/lib/postgresql'
const POSTGRES = existsSync(DEBIAN) ? readdirSync(DEBIAN).map((it) => join(DEBIAN, it, 'bin')) : []

/** The options of a test that starts this kind of server. */
export const needsOwn = {
  mysql: process.env.TEST_MYSQLD ? { skip: false } : needsProgram('mariadbd', 'mariadb-server'),
  postgres: needsProgram('initdb', 'postgresql', ...POSTGRES),
  pgbouncer: needs.postgres.skip ? needs.postgres : needsProgram('pgbouncer'),
}

/** PostgreSQL and PgBouncer refuse to run as root. */
function unprivileged(t, files = {}) {
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody']))
  const user = process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {}
  const cwd = folder(t)
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(cwd, name), text, { mode: 0o600 })
  }
  if (user.uid)
    for (const name of ['', ...Object.keys(files)]) chownSync(join(cwd, name), user.uid, user.gid)
  return { cwd, ...user }
}

async function mysql(t) {
  const [home, port] = [folder(t), await freePort()]
  const program = process.env.TEST_MYSQLD ?? pathOf('mariadbd')
  const common = [
    '--no-defaults',
    `--user=${userInfo().username}`,
    `--datadir=${home}/data`,
    // MariaDB empties this folder of all servers' temporary tables as it starts.
    `--tmpdir=${home}`,
    '--innodb-flush-log-at-trx-commit=0',
  ]
  await (process.env.TEST_MYSQLD
    ? run(program, [...common, '--initialize-insecure'])
    : run('mariadb-install-db', [
        ...common,
        '--auth-root-authentication-method=normal',
        '--skip-test-db',
      ]))
  const listening = ['--bind-address=127.0.0.1', `--port=${port}`, `--socket=${home}/mysql.sock`]
  await serve(t, port, program, [...common, ...listening, '--loose-mysqlx=OFF'])
  const root = `mysql://root@127.0.0.1:${port}/`
  await eventually(() => queryOnce(root, 'create database shop').catch(() => false))
  // Root may write to a read-only server, and is spared `init_connect`.
  await queryOnce(root, "create user app@'127.0.0.1' identified by 'secret'")
  await queryOnce(root, "grant all on shop.* to app@'127.0.0.1'")
  const query = (sql, parameters) => queryOnce(`${root}shop?sslmode=disable`, sql, parameters)
  return {
    dialect: 'mysql',
    port,
    query,
    urlAt: (...ports) => `mysql://app:secret@${hostsAt(ports)}/shop`,
    setReadOnly: (on) => query(`set global read_only = ${Number(on)}`),
  }
}

/** `rules` come first in pg_hba.conf. With `tls` ({ key, cert }) it offers TLS. */
async function postgres(t, { rules = [], tls } = {}) {
  const hba = [...rules, 'local all all trust', 'host all all 127.0.0.1/32 trust'].join('\n')
  const as = unprivileged(t, { hba, ...tls })
  const [bin, port] = [dirname(pathOf('initdb', ...POSTGRES)), await freePort()]
  await run(
    join(bin, 'initdb'),
    ['-D', 'data', '-U', 'postgres', '--no-sync', '--no-locale', '-E', 'UTF8'],
    as,
  )
  const settings = Object.entries({
    listen_addresses: '127.0.0.1',
    port,
    unix_socket_directories: as.cwd,
    hba_file: join(as.cwd, 'hba'),
    fsync: 'off',
    ...(tls && { ssl: 'on', ssl_cert_file: '../cert', ssl_key_file: '../key' }),
  }).map(([name, value]) => `--${name}=${value}`)
  await serve(t, port, join(bin, 'postgres'), ['-D', 'data', ...settings], {
    ...as,
    signal: 'SIGQUIT',
  })
  const urlAt = (...ports) => `postgres://postgres@${hostsAt(ports)}/postgres`
  const query = (sql, parameters) => queryOnce(urlAt(port), sql, parameters)
  await eventually(() => query('select 1').catch(() => false))
  async function setReadOnly(on) {
    await query(`alter system set default_transaction_read_only = ${on}`)
    await query('select pg_reload_conf()')
    const shown = "select current_setting('transaction_read_only')::boolean as is"
    await eventually(async () => (await query(shown))[0].is === on)
  }
  return { dialect: 'postgres', port, socketFolder: as.cwd, query, urlAt, setReadOnly }
}

const hostsAt = (ports) => ports.map((port) => `127.0.0.1:${port}`).join()

/** `await ownServer.mysql(t)` is a new server, which ends with the test. */
export const ownServer = { mysql, postgres }

/**
 * PgBouncer in transaction mode, in front of a database of `databaseFor`. It hands its sessions out
 * in turn, so that two statements of a client seldom share one.
 */
export async function pgBouncer(t, database, settings = {}) {
  const port = await freePort()
  const lines = Object.entries({
    listen_addr: '127.0.0.1',
    listen_port: port,
    unix_socket_dir: '',
    auth_type: 'trust',
    auth_file: 'users',
    pool_mode: 'transaction',
    server_round_robin: 1,
    ...settings,
  }).map(([name, value]) => `${name} = ${value}`)
  const ini = [
    '[databases]',
    `${database.name} = host=127.0.0.1 port=${database.port}`,
    '[pgbouncer]',
    ...lines,
  ].join('\n')
  const as = unprivileged(t, { 'pgbouncer.ini': ini, users: '"postgres" ""' })
  await serve(t, port, pathOf('pgbouncer'), ['pgbouncer.ini'], as)
  const url = database.urlAt(port)
  const sessions = Math.min(3, settings.default_pool_size ?? 3)
  await Promise.all(Array.from({ length: sessions }, () => queryOnce(url, 'select pg_sleep(0.1)')))
  return { ...database, url, port, properties: { 'leaven.datasource.url': url } }
}

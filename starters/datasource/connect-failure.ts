import { LeavenError } from 'leaven'
import type { DriverError } from './drivers/link.ts'
import { failure } from './errors.ts'
import type { Target } from './url.ts'

// 1524, 'Plugin is not loaded', is among MySQL's answers to a user whom it does not know.
const DENIED = new Set([1044, 1045, 1130, 1524, 1698, '28000', '28P01', '42501'])
const UNKNOWN_DATABASE = new Set([1049, '3D000'])
const SECURE_TRANSPORT_REQUIRED = 3159
const UNREACHABLE =
  /^(?:E(?:CONN\w+|NOTFOUND|AI_AGAIN|TIMEDOUT|HOSTUNREACH|NETUNREACH|HOSTDOWN|ADDRNOTAVAIL|NOENT|PIPE)|\w+_CONNECTION_LOST|WRONG_ROLE|NO_SERVER)$/
/** It is starting, stopping or full. */
const NOT_NOW = new Set([1040, 1053, '53300', '57P01', '57P03'])
/** What pg says of a socket that was closed, and PgBouncer of a server that it cannot reach. */
const NOBODY_THERE =
  /terminated unexpectedly|cannot connect to server|server login has been failing|query_wait_timeout|client_login_timeout/

/** Whether a server may answer later, or another in its place. It takes a driver's error. */
export function isNotReady(thrown: unknown): boolean {
  const { code = '', errno = 0, message } = thrown as DriverError
  return (
    UNREACHABLE.test(code) || NOT_NOW.has(code) || NOT_NOW.has(errno) || NOBODY_THERE.test(message)
  )
}

/** Says which of the usual things is wrong, and which property to look at. */
export function explainConnectFailure(
  thrown: unknown,
  target: Target,
  prefix: string,
): LeavenError {
  // The statements that set a session up report a lost connection as any other does.
  const error = (thrown instanceof LeavenError ? (thrown.cause ?? thrown) : thrown) as DriverError
  const reason = error.message || String(error.code)
  if (target.dialect === 'sqlite') {
    return failure(
      'LEAVEN_DATASOURCE_OPEN_FAILED',
      `The database ${target.url} could not be opened: ${reason}`,
      `Check that it is an SQLite file in a folder that can be written to, or change ${prefix}.url.`,
      error,
    )
  }
  const { url, user, password, database } = target
  const kind = (target.dialect === 'mysql' ? error.errno : error.code) ?? ''
  if (isNotReady(error)) {
    return failure(
      'LEAVEN_DATASOURCE_UNREACHABLE',
      `The database ${url} cannot be reached: ${reason}`,
      `Start the database, or correct the host and port in ${prefix}.url.`,
      error,
    )
  }
  if (error.code === 'CHANNEL_NOT_BOUND') {
    return failure(
      'LEAVEN_DATASOURCE_TLS_FAILED',
      `channel_binding=require cannot be met by ${url}: ${reason}. The password was not sent.`,
      'Have the server check the password with scram-sha-256, with nothing between that ends TLS. ' +
        `Or put sslmode=verify-full in ${prefix}.url, in place of channel_binding.`,
      error,
    )
  }
  if (error.code === 'POOLER' || reason.includes('unsupported startup parameter')) {
    return failure(
      'LEAVEN_DATASOURCE_OPEN_FAILED',
      `${url} is a pooler, such as PgBouncer, and does not pass 'options' on: ${reason}`,
      "Add options to PgBouncer's ignore_startup_parameters, and Leaven makes the settings itself. " +
        'Set default_transaction_* with `alter role`.',
      error,
    )
  }
  if (DENIED.has(kind) || /^SASL|authentication failed/.test(reason)) {
    return failure(
      'LEAVEN_DATASOURCE_ACCESS_DENIED',
      `${url} denied access to ${user ? `the user '${user}'` : 'a client without a user name'}, ` +
        `${password ? 'with the password that was given' : 'who has no password set'}: ${reason}`,
      `Check ${prefix}.username and ${prefix}.password, and that the user may use this database.`,
      error,
    )
  }
  if (UNKNOWN_DATABASE.has(kind) || reason.startsWith('no such database')) {
    return failure(
      'LEAVEN_DATASOURCE_UNKNOWN_DATABASE',
      `The server of ${url} has no database '${database ?? user}'.`,
      `Create the database, or correct its name in ${prefix}.url.`,
      error,
    )
  }
  const needsKey = error.code === 'PUBLIC_KEY_RETRIEVAL_NOT_ALLOWED'
  if (needsKey || kind === SECURE_TRANSPORT_REQUIRED) {
    return failure(
      'LEAVEN_DATASOURCE_TLS_REQUIRED',
      `${url} ${needsKey ? 'checks the password only over TLS' : 'takes only TLS connections'}, and this connection has none.`,
      `Put sslmode=require in ${prefix}.url, in place of any parameter that turns TLS off.` +
        (needsKey ? ' On a network that you trust, allowPublicKeyRetrieval=true works too.' : ''),
      error,
    )
  }
  if (/ssl|tls|cert|secure/i.test(`${error.code} ${reason}`)) {
    return failure(
      'LEAVEN_DATASOURCE_TLS_FAILED',
      `TLS could not be set up with ${url}: ${reason}`,
      `Turn TLS on at the server, and name its authority with sslrootcert in ${prefix}.url. ` +
        'To connect without TLS, make sslmode=disable its only TLS parameter.',
      error,
    )
  }
  return failure(
    'LEAVEN_DATASOURCE_OPEN_FAILED',
    `${url} refused the connection: ${reason}`,
    `Check the server's log, and ${prefix}.url.`,
    error,
  )
}
